"""Register maps: what a Modbus device's registers mean, and which reads fetch them."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from hub.model.text import Text
from hub.protocols.numbers import float_as_written, signed
from hub.protocols.values import Decoded, DecodeError, Field, Value

BIT_TABLES = ("coil", "discrete")
TABLES = ("holding", "input", *BIT_TABLES)
# Each type's coding, and how many registers it takes.
REGISTER_TYPES = {
    **{f"u{16 * count}": ("unsigned", count) for count in (1, 2, 3, 4)},
    **{f"s{16 * count}": ("signed", count) for count in (1, 2, 3, 4)},
    **{f"bcd{4 * count}": ("bcd", count) for count in (1, 2, 3, 4)},
    "f32": ("float", 2),
    "f64": ("float", 4),
}
MAX_REGISTERS = 125


@dataclass(frozen=True, slots=True)
class Block:
    """The words of one Modbus read. A coil or a discrete input is a word of 0 or 1."""

    # Both tell where the read began.
    table: str
    address: int
    # One for each register.
    words: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Register:
    """One value, in one register or several."""

    # These are as in a description.
    table: str
    address: int
    type: str
    byte_order: str = "big"
    word_order: str = "big"
    # None for one that only raises flags.
    field: Field | None = None
    # The lowest bit and the number of bits.
    bits: tuple[int, int] | None = None
    absent: tuple[int, ...] = ()
    flags: tuple[tuple[str, int], ...] = ()

    @property
    def count(self) -> int:
        """How many registers it takes."""
        return REGISTER_TYPES[self.type][1]

    @property
    def end(self) -> int:
        """The address after its last register."""
        return self.address + self.count

    def words_in(self, blocks: Iterable[Block]) -> tuple[int, ...] | None:
        """Its words, if one read gave them all: between two, a counter may have carried."""
        for block in blocks:
            start = self.address - block.address
            if block.table == self.table and 0 <= start <= len(block.words) - self.count:
                return block.words[start : start + self.count]
        return None

    def number(self, words: Sequence[int]) -> int | Fraction | None:
        """The raw number, before scaling, or None where the words hold no value."""
        layout = f"{'>' if self.byte_order == 'big' else '<'}{self.count}H"
        data = struct.pack(layout, *(words if self.word_order == "big" else words[::-1]))
        coding, pattern, width = REGISTER_TYPES[self.type][0], int.from_bytes(data), 8 * len(data)
        if pattern in self.absent:
            return None
        number: int | Fraction | None
        if coding == "float":
            number = float_as_written(data)
        elif coding == "bcd":
            number = int(data.hex()) if data.hex().isdigit() else None
        else:
            lowest, width = self.bits or (0, width)
            part = pattern >> lowest & (1 << width) - 1
            number = signed(part, width) if coding == "signed" else part
        return None if number in self.absent else number


@dataclass(frozen=True, slots=True)
class RegisterSample:
    blocks: tuple[Block, ...]
    values: dict[str, Fraction]
    flags: frozenset[str]


@dataclass(frozen=True, slots=True)
class RegisterMap:
    """What a Modbus device's registers mean."""

    # Both are as in its description.
    model: str
    medium: str | None
    # Its values.
    registers: tuple[Register, ...]
    # How many unlisted registers a read may pass over, and how many it may take in all.
    max_gap: int = 0
    max_count: int = MAX_REGISTERS
    samples: tuple[RegisterSample, ...] = ()

    def groups(self) -> list[list[Register]]:
        """The values that one read each can fetch whole, by rising address."""
        groups: list[list[Register]] = []
        for register in sorted(self.registers, key=lambda r: (r.table, r.address)):
            if groups and self._fits(groups[-1], register):
                groups[-1].append(register)
            else:
                groups.append([register])
        return groups

    def _fits(self, group: list[Register], register: Register) -> bool:
        return (
            register.table == group[0].table
            and register.address - max(member.end for member in group) <= self.max_gap
            and register.end - group[0].address <= self.max_count
        )

    def decode(self, blocks: Sequence[Block]) -> Decoded:
        """Decode the blocks of one poll.

        A value that the blocks do not hold is left out. Raises DecodeError if all are.
        """
        found = [(r, words) for r in self.registers if (words := r.words_in(blocks))]
        if not found:
            raise DecodeError(
                "unknown_payload",
                Text("none of the registers of {model} was read", model=self.model),
            )
        result = Decoded(None, None, self.medium, self.model, [])
        for register, words in found:
            if (number := register.number(words)) is not None:
                result.flags |= {flag for flag, mask in register.flags if int(number) & mask}
                if register.field:
                    result.values.append(Value(register.field, number))
        return result
