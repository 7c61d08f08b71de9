import ssl
from email import message_from_bytes, policy

import pytest
from aiosmtpd.smtp import AuthResult
from hypothesis import example, given
from hypothesis import strategies as st

from hub import Mail
from hub_plugins.smtp.notifier import compose
from hub_plugins.smtp.settings import SmtpSettings
from tests.certificates import self_signed

TRY = ("mail", "test", "eva@example.org")


@pytest.fixture
def tls(tmp_path):
    """A server's context, whose certificate is own.pem."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*self_signed(tmp_path))
    return context


def check_login(server, session, envelope, mechanism, login):
    return AuthResult(success=login.password == b"right-word", handled=False)


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_login_over_tls(cemhub, mailbox, tls, tmp_path, security):
    context = {"tls_context" if security == "starttls" else "ssl_context": tls}
    mailbox.start(authenticator=check_login, auth_required=True, auth_require_tls=False, **context)
    login, trust = f'security = "{security}"\nuser = "hub"\n', f'\nca = "{tmp_path}/own.pem"'
    cemhub.configure(mailbox.table(f'{login}password = "right-word"'))
    assert "certificate" in cemhub.refuses(*TRY)
    cemhub.configure(mailbox.table(f'{login}password = "wrong-word"{trust}'))
    refusal = cemhub.refuses(*TRY)
    assert "refused the login" in refusal and "wrong-word" not in refusal
    cemhub.configure(mailbox.table(f'{login}password = "right-word"{trust}'))
    cemhub(*TRY)
    assert [message["From"] for message in mailbox.to("eva")] == ["CEM Hub <hub@example.org>"]


def test_nothing_goes_in_the_clear_unless_asked(cemhub, mailbox):
    assert "not set up" in cemhub.refuses(*TRY)
    cemhub.configure(mailbox.start().table(""))
    assert "STARTTLS" in cemhub.refuses(*TRY)
    cemhub.configure(mailbox.table('security = "none"\nuser = "a"\npassword = "b"'))
    assert "a login" in cemhub.refuses("check")
    assert mailbox.messages == []


@given(st.text(st.characters(codec="utf-8"), max_size=120))
@example("Byt\r\nBcc: x@example.org")
@example("=?utf-8?q?a=0D=0ABcc:_x@example.org?=")
@example('Dům "U lípy", <x@example.org>; ' * 3)
@example("Long house name, x@example.org, " * 3)
def test_users_text_adds_no_header(text):
    settings = SmtpSettings(host="localhost", sender="hub@example.org")
    mail = Mail("eva@example.org", text, text, (f"{text}.pdf", b"%PDF"), text)
    content = compose(settings, mail, "1")
    message = message_from_bytes(content, policy=policy.default)
    own = "From To Subject Date Message-ID Auto-Submitted MIME-Version Content-Type"
    assert content.isascii() and message.keys() == own.split()
    assert [one.addr_spec for one in message["From"].addresses] == ["hub@example.org"]
    assert [part.get_payload(decode=True) for part in message.iter_attachments()] == [b"%PDF"]
