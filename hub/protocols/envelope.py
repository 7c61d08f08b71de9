"""What is known about a payload besides its bytes, and the rules on keys and trust."""

from collections.abc import Callable
from dataclasses import dataclass, field

from hub.model.text import Text
from hub.protocols.values import DecodeError

# Made once, since every telegram of a neighbour's meter ends here.
_NO_KEY = Text("the telegram is encrypted and the meter has no key")


@dataclass(slots=True)
class Envelope:
    # The whole frame without checksums, and the sender in link-header order. M-Bus only.
    frame: bytes
    address: bytes
    # The meter's key if it has one, else its model's factory keys.
    keys: tuple[bytes, ...] = field(repr=False)
    has_key: bool
    trusted: bool
    # Set by whatever decrypts the payload with one of `keys`.
    secured: bool = False

    @property
    def accepts_plaintext(self) -> bool:
        return self.trusted or not self.has_key

    def accept_predecrypted(self) -> None:
        if not self.trusted:
            message = Text(
                "the telegram claims encryption but is plain, and its source is not trusted"
            )
            raise DecodeError("plaintext_refused", message)

    def no_key_fits(self) -> DecodeError:
        if self.has_key:
            return DecodeError("wrong_key", Text("the key does not fit this telegram"))
        return DecodeError("key_missing", _NO_KEY)


# Turns a payload that needs real logic into one that a description can lay out.
Unpacker = Callable[[bytes, Envelope], bytes]
