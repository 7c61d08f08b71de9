"""Sigfox's custom payload grammar: fields such as `name:byte_index:type:parameters`.

Positions are counted in bits from the top bit of the first byte. A form that Sigfox's own
examples leave open is refused, with the way to write it unmistakably.
"""

import re
from dataclasses import dataclass
from fractions import Fraction

from hub.protocols.numbers import float_as_written, signed
from hub.protocols.values import Decoded, DecodeError, Field, Value

MAX_GRAMMAR_LENGTH = 4000

_FIELD = re.compile(r"([A-Za-z0-9_#-]+):([0-9]{0,4}):(\w+):(.*)")
_NUMBER = r"(?P<size>[0-9]{1,2})(:(?P<order>big-endian|little-endian|)(:(?P<bit>[0-7]))?)?"
_NUMBER_FORM = "BITS[:big-endian|little-endian][:OFFSET], as in 16:little-endian or 4::3"
# Each type's parameters, as a pattern and in words.
_PARAMETERS = {
    "bool": (r"(?P<bit>[0-7])", "a bit from 0 to 7"),
    "char": (r"(?P<size>[0-9]{1,3})(:(?P<bit>[0-7]))?", "LENGTH[:OFFSET]"),
    "float": (_NUMBER, _NUMBER_FORM),
    "uint": (_NUMBER, _NUMBER_FORM),
    "int": (_NUMBER, _NUMBER_FORM),
}


@dataclass(frozen=True, slots=True)
class GrammarField:
    type: str
    start: int
    bits: int
    little_endian: bool
    has_offset: bool
    # The grammar gives only the name. A description adds the rest.
    meaning: Field
    # Added after scaling.
    add: Fraction = Fraction(0)
    absent: tuple[int, ...] = ()

    @property
    def last_byte(self) -> int:
        return (self.start + self.bits - 1) // 8

    def read(self, data: bytes) -> int | Fraction | str | None:
        """The field's value, or None for a float that is no number."""
        spare = 8 * (self.last_byte + 1) - self.start - self.bits
        whole = int.from_bytes(data[: self.last_byte + 1]) >> spare & (1 << self.bits) - 1
        if self.little_endian:
            whole = int.from_bytes(whole.to_bytes(self.bits // 8), "little")
        if self.type == "char":
            return whole.to_bytes(self.bits // 8).rstrip(b"\0").decode(errors="replace")
        if self.type == "float":
            return float_as_written(whole.to_bytes(self.bits // 8))
        return signed(whole, self.bits) if self.type == "int" else whole


Grammar = tuple[GrammarField, ...]


def parse_grammar(text: str) -> Grammar:
    """Parse a custom payload grammar. Raises ValueError, naming the field."""
    if not text.split() or len(text) > MAX_GRAMMAR_LENGTH:
        raise ValueError(f"it needs a field, and has at most {MAX_GRAMMAR_LENGTH} characters")
    fields: list[GrammarField] = []
    for word in text.split():
        try:
            field = _field(word, fields[-1] if fields else None)
            if any(other.meaning.name == field.meaning.name for other in fields):
                raise ValueError("the name is there twice")
        except ValueError as error:
            raise ValueError(f"'{word}': {error}") from None
        fields.append(field)
    return tuple(fields)


def _field(word: str, previous: GrammarField | None) -> GrammarField:
    if not (found := _FIELD.fullmatch(word)):
        raise ValueError("a field is NAME:BYTE_INDEX:TYPE:PARAMETERS, as in volume::uint:32")
    name, index, kind, rest = found.groups()
    if kind not in _PARAMETERS:
        raise ValueError(f"the type is one of {', '.join(_PARAMETERS)}")
    pattern, in_words = _PARAMETERS[kind]
    if not (found := re.fullmatch(pattern, rest)):
        raise ValueError(f"{kind} takes {in_words}")
    given = found.groupdict()
    bits = int(given.get("size", 1)) * (8 if kind == "char" else 1)
    little = given.get("order") == "little-endian" and bits > 8
    if kind == "float" and bits not in (32, 64):
        raise ValueError("a float has 32 or 64 bits")
    if not bits or (bits > 64 and kind != "char"):
        raise ValueError("a number has 1 to 64 bits, and a text at least 1 byte")
    if little and bits % 8:
        raise ValueError("little-endian needs a whole number of bytes")
    byte = int(index) if index else _implied_byte(kind, previous)
    start = 8 * byte + 7 - int(given["bit"] or 7)
    has_offset = kind != "bool" and given["bit"] is not None
    return GrammarField(kind, start, bits, little, has_offset, Field(name, name))


def _implied_byte(kind: str, previous: GrammarField | None) -> int:
    if previous is None:
        return 0
    last = previous.last_byte
    if kind == "bool" and previous.type != "bool":
        raise ValueError(f"this could be in byte {last} or {last + 1}; give its byte index")
    return last if kind == "bool" or previous.has_offset else last + 1


def read_by_grammar(grammar: Grammar, data: bytes, result: Decoded) -> Decoded:
    """Read a payload's fields into `result`. A float that is not a number gives no value."""
    if len(data) < (needed := max(field.last_byte for field in grammar) + 1):
        message = f"the grammar needs {needed} bytes, and the payload has {len(data)}"
        raise DecodeError("malformed", message)
    for field in grammar:
        raw, meaning = field.read(data), field.meaning
        if isinstance(raw, str):
            result.details[meaning.name] = raw
        elif raw is not None and raw not in field.absent:
            result.values.append(Value(meaning, raw + field.add / meaning.scale))
    return result
