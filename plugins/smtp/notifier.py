"""Making a message, and handing it to the server."""

import asyncio
import mimetypes
import ssl
from contextlib import suppress
from email.header import Header
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formataddr, formatdate

import aiosmtplib

from hub import HubError, Mail, Notification, Undeliverable

from .settings import PORTS, SmtpSettings

TIMEOUT_SECONDS = 60


class SmtpNotifier:
    channel = "mail"
    customer = None

    def __init__(self, settings: SmtpSettings) -> None:
        self._settings = settings

    async def send(self, notification: Notification) -> None:
        mail, settings = notification.mail, self._settings
        if mail is None:
            raise Undeliverable("it is no mail")
        recipient = _in_ascii(mail.to)
        content = await asyncio.to_thread(compose, settings, mail, notification.id)
        try:
            client = await asyncio.to_thread(self._client)
            try:
                await client.connect()
                await client.sendmail(settings.sender, [recipient], content)
                # The server has the mail, however it takes leave.
                with suppress(aiosmtplib.SMTPException, OSError):
                    await client.quit()
            finally:
                client.close()
        except aiosmtplib.SMTPRecipientsRefused as error:
            raise _refusal(error.recipients[0]) from None
        except aiosmtplib.SMTPDataError as error:
            raise _refusal(error) from None
        except aiosmtplib.SMTPAuthenticationError as error:
            raise HubError(f"{settings.host} refused the login with {error.code}") from None
        except (aiosmtplib.SMTPException, OSError) as error:
            raise HubError(f"{settings.host}: {error}") from None

    def _client(self) -> aiosmtplib.SMTP:
        settings = self._settings
        plain = settings.security == "none"
        return aiosmtplib.SMTP(
            hostname=settings.host,
            port=settings.port or PORTS[settings.security],
            username=settings.user,
            password=settings.password.get_secret_value() if settings.password else None,
            local_hostname=settings.sender.partition("@")[2],
            use_tls=settings.security == "tls",
            start_tls=settings.security == "starttls",
            tls_context=None if plain else ssl.create_default_context(cafile=settings.ca),
            timeout=TIMEOUT_SECONDS,
        )


def _refusal(error: aiosmtplib.SMTPResponseException) -> HubError:
    kind = Undeliverable if error.code >= 500 else HubError
    return kind(f"the mail server answered {error.code} {error.message}")


def _in_ascii(address: str) -> str:
    name, _, domain = address.rpartition("@")
    try:
        return (name.encode("ascii") + b"@" + domain.encode("idna")).decode()
    except UnicodeError:
        raise Undeliverable("the address has letters that mail servers do not take") from None


def _as_text(header: str) -> str:
    """A header's text, made literal.

    Python would decode what looks like an encoded word, line breaks and all.
    """
    return " ".join(header.split()).replace("=?", "= ?")


def _mailbox(name: str, address: str) -> str:
    """A name with its address, ready for the wire.

    Python drops the quotes of a name that it folds, which makes addresses of its words.
    """
    name = _as_text("".join(letter if letter.isprintable() else " " for letter in name))
    if name.isascii():
        return formataddr((name, address))
    return f"{Header(name, 'utf-8', header_name='From').encode()}\n <{address}>"


def compose(settings: SmtpSettings, mail: Mail, name: str) -> bytes:
    message = EmailMessage(SMTP.clone(cte_type="7bit", refold_source="none"))
    domain = settings.sender.partition("@")[2]
    message.set_raw("From", _mailbox(mail.sender_name or settings.sender_name, settings.sender))
    message["To"] = Address("", *_in_ascii(mail.to).rsplit("@", 1))
    if reply_to := mail.reply_to or settings.reply_to:
        message["Reply-To"] = Address("", *_in_ascii(reply_to).rsplit("@", 1))
    message["Subject"] = _as_text(mail.subject)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = f"<{name}@{domain}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(mail.body)
    if mail.attachment:
        file_name, content = mail.attachment
        main, sub = (mimetypes.guess_type(file_name)[0] or "application/octet-stream").split("/")
        message.add_attachment(content, maintype=main, subtype=sub, filename=_as_text(file_name))
    return message.as_bytes()
