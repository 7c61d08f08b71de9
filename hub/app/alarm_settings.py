"""The [alarms] table of hub.toml."""

from pydantic import Field

from hub.model.settings import Settings


class AlarmSettings(Settings):
    every_seconds: float = Field(default=300, ge=1, le=86_400)
    """How often the server looks at new readings."""

    digest_minutes: int = Field(default=30, ge=0, le=10_080)
    """The least time between two alarm mails to one person. Critical alarms do not wait."""

    zero_days: int = Field(default=60, ge=14, le=366)
    """How long a water meter of an occupied flat may stand still, with no other sign of life."""

    notice_days: int = Field(default=90, ge=1, le=730)
    """How long ahead the end of a verification, a battery or a warranty is announced."""
