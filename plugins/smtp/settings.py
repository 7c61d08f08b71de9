"""The [plugins.smtp] table."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from hub import DataPath, Secret, Settings

PORTS = {"starttls": 587, "tls": 465, "none": 25}
_ADDRESS = r"^[A-Za-z0-9._+-]+@[A-Za-z0-9.-]+$"


class SmtpSettings(Settings):
    carries_mail: ClassVar[bool] = True

    host: str = Field(pattern=r"^[\w.:-]+$")
    """The mail server."""

    port: int | None = Field(default=None, ge=1, le=65535)
    """By default 587, 465 or 25, as `security` suggests."""

    security: Literal["starttls", "tls", "none"] = "starttls"
    """With "starttls" a server that offers no encryption gets nothing."""

    user: str | None = Field(default=None, min_length=1)
    """The login, where the server asks for one."""

    password: Secret | None = None
    """Its password."""

    ca: DataPath | None = None
    """The authority that signed the server's certificate, if the system does not know it."""

    sender: str = Field(pattern=_ADDRESS)
    """The address from which the mail comes."""

    sender_name: str = Field(default="CEM Hub", pattern=r"^[^\r\n]{0,100}$")
    """The name shown with it. Mail to occupants shows their building's."""

    reply_to: str | None = Field(default=None, pattern=_ADDRESS)
    """Where answers should go, if not to the sender. A building may have its own."""

    @model_validator(mode="after")
    def _login_is_whole_and_safe(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("give both `user` and `password`, or neither")
        if self.security == "none" and (self.user or self.ca):
            raise ValueError('a login and `ca` need security = "starttls" or "tls"')
        return self
