"""What a form carries in its hidden fields: its id, and what it showed when it was drawn."""

import hmac
import json
import secrets
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from cryptography.fernet import Fernet, InvalidToken
from multidict import MultiDict
from pydantic import TypeAdapter

from hub.web.routes import Call
from hub.web.ui.form_controls import Control

ID_FIELD, SHOWN_FIELD, AGAIN_FIELD = "_form", "_shown", "_again"
MAX_SHOWN_BYTES = 2 << 20

Values = list[str]


def normalised(values: Iterable[str]) -> Values:
    """A form's value, ready to be compared.

    Without the differences that sending a form makes, or that no reader of it minds.
    """
    return sorted(filter(None, (value.replace("\r\n", "\n").strip() for value in values)))


@dataclass(frozen=True, slots=True)
class ShownForm:
    """A form as it was before anything was typed. Whoever forges one misleads only themselves."""

    # Of its page, and which of that page's forms it is.
    address: str
    index: int
    language: str
    fields: dict[str, Control]
    # Those of them that had a proposal, not a stored value.
    defaults: list[str]
    # Those whose proposal was the present time.
    times: list[str]
    # The digests that `Form.watch` made.
    watched: list[str]

    def encode(self) -> str:
        # A value from the address may not be valid Unicode, which pydantic refuses to write.
        text = json.dumps(_SHOWN.dump_python(self), ensure_ascii=False)
        return urlsafe_b64encode(zlib.compress(text.encode(errors="replace"))).decode()

    @staticmethod
    def decode(text: str) -> "ShownForm | None":
        try:
            packed = urlsafe_b64decode(text)
            return _SHOWN.validate_json(zlib.decompressobj().decompress(packed, MAX_SHOWN_BYTES))
        except (ValueError, zlib.error):
            return None


_SHOWN = TypeAdapter(ShownForm)


@dataclass(frozen=True, slots=True)
class FilledForm:
    """A form as it was sent, less its passwords, its files and the button that was pressed."""

    shown: ShownForm
    typed: dict[str, Values]
    filenames: list[str]

    @staticmethod
    def of(call: Call) -> "FilledForm | None":
        """None for a lone button, and for what a script sends."""
        if not (shown := ShownForm.decode(call.form.get(SHOWN_FIELD, ""))):
            return None
        sent = MultiDict(call.form)
        names = [name for name, one in shown.fields.items() if one.kind not in ("password", "file")]
        typed = {name: sent.getall(name, []) for name in names}
        return FilledForm(shown, typed, [upload.filename for _, upload in call.files])

    @property
    def edits(self) -> dict[str, Control]:
        """The fields that the user changed, with their new values."""
        edits = {}
        for name, typed in self.typed.items():
            shown = self.shown.fields[name]
            if (values := normalised(typed)) != shown.values:
                edits[name] = replace(shown, values=values)
        return edits


class BrowserKey:
    """Digests and encryption by a secret that only the browser keeps, in a cookie."""

    def __init__(self, secret: str) -> None:
        self._secret = secret.encode(errors="replace")

    def digest(self, *parts: object) -> str:
        return hmac.digest(self._secret, ascii(parts).encode(), "sha256").hex()

    def encrypt(self, content: bytes, *purpose: str) -> bytes:
        return self._cipher(purpose).encrypt(content)

    def decrypt(self, content: bytes, *purpose: str) -> bytes | None:
        try:
            return self._cipher(purpose).decrypt(content)
        except InvalidToken:
            return None

    def _cipher(self, purpose: tuple[str, ...]) -> Fernet:
        return Fernet(urlsafe_b64encode(bytes.fromhex(self.digest("cipher", *purpose))))


@dataclass
class PageForms:
    """What the forms of one call of a page share."""

    call: Call
    # With the user's tag, it is the id of the forms that this call draws.
    nonce: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    # A form that is drawn again as it was filled in, and whether its session had ended.
    returned: FilledForm | None = None
    was_logged_out: bool = False
    # For each form that the page has made, the names that it has read.
    names_read: list[Collection[str]] = field(default_factory=list)
    # Whether the stored data has changed under the returned form. None until that is drawn.
    is_stale: bool | None = None
    changed_nothing: bool = False
    # The fields that a script has filled in to no purpose.
    unused: list[str] = field(default_factory=list)

    @cached_property
    def key(self) -> BrowserKey:
        return BrowserKey(self.call._browser_secret)

    @cached_property
    def sent(self) -> FilledForm | None:
        return FilledForm.of(self.call)

    @property
    def sent_id(self) -> str:
        return self.call.form.get(ID_FIELD, "")

    @property
    def new_id(self) -> str:
        return f"{self.nonce}.{self._tag}"

    @property
    def is_own(self) -> bool:
        """Whether the form that was sent was drawn in this browser, for the user who sends it."""
        tag = self.sent_id.rpartition(".")[2]
        return hmac.compare_digest(tag.encode(errors="replace"), self._tag.encode())

    @property
    def unsaved(self) -> list[Control]:
        """What was typed, for a page that stands in the form's place."""
        form = self.returned or (self.sent if self.is_own else None)
        return list(form.edits.values()) if form else []

    @property
    def _tag(self) -> str:
        return self.key.digest("user", self.call.user and self.call.user.number)[:32]
