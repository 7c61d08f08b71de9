"""How the address in a meter's `device` is written."""

from collections.abc import Callable
from dataclasses import dataclass

from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class AddressFormat:
    """The addresses of one kind of device, which a meter's row writes as `PREFIX:ADDRESS`."""

    # In small letters. It is usually the plugin's name.
    prefix: str
    # A regular expression that the whole address matches, once it is normalised.
    pattern: str
    # The same in words, to follow "is followed by".
    description: Text
    # An address, without the prefix.
    example: str
    # From an address as people write it to the one spelling that is stored and that decoders give.
    normalise: Callable[[str], str] = str
    # Whether a meter's key may have 16 hex digits as well as 32.
    short_keys: bool = False
