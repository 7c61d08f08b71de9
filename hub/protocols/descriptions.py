"""What a device description holds. See docs/reference/device-descriptions.md."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from hub.protocols.envelope import Unpacker
from hub.protocols.grammar import Grammar
from hub.protocols.registers import RegisterMap
from hub.protocols.values import Field

ByteOrder = Literal["little", "big"]
Flags = tuple[tuple[str, int], ...]
# The lowest bit and the number of bits.
Bits = tuple[int, int]

CONFIRMATIONS = ("display", "document", "standard", "inference")


@dataclass(frozen=True, slots=True)
class Match:
    """The headers that a description matches. An empty set matches any."""

    manufacturers: frozenset[str]
    versions: frozenset[int]
    device_types: frozenset[int]
    medium: str | None

    def fits(self, manufacturer: str | None, version: int, device_type: int) -> bool:
        return (
            manufacturer in self.manufacturers
            and (not self.versions or version in self.versions)
            and (not self.device_types or device_type in self.device_types)
        )

    @property
    def precision(self) -> int:
        return 2 * bool(self.versions) + bool(self.device_types)


@dataclass(frozen=True, slots=True)
class RecordRule:
    """What a device means by some EN 13757 records, beyond the standard."""

    vifs: frozenset[bytes] = frozenset()
    tariff: int | None = None
    name: str | None = None
    quantity: str | None = None
    unit: str = ""
    scale: Fraction = Fraction(1)
    primary: bool = False
    absent: tuple[int, ...] = ()
    flags: Flags = ()


@dataclass(frozen=True, slots=True)
class Condition:
    offset: int
    mask: int
    among: frozenset[int]
    negated: bool

    def holds(self, data: bytes) -> bool:
        if self.offset >= len(data):
            return False
        return (data[self.offset] & self.mask in self.among) != self.negated


@dataclass(frozen=True, slots=True)
class Slot:
    """A place in a payload, and the field or run of fields that it holds."""

    name: str | None
    # None: straight after the slot before it.
    offset: int | None
    coding: str
    size: int
    byte_order: ByteOrder
    # One for each element. Empty for a time, and for a slot that only raises flags.
    fields: tuple[Field, ...]
    count: int
    when: Condition | None
    bits: Bits | None
    # Day, month and, if there is one, year of a packed date.
    date: tuple[Bits, ...]
    absent: tuple[int, ...]
    flags: Flags
    dated_by: str | None
    series: str | None
    sum_of: tuple[str, ...]
    add: int
    raises: str | None
    # Seconds between the entries of a sequence, which go back from the message.
    every: int | None
    # The field whose number is the power of ten that this one is multiplied by.
    exponent: str | None = None

    @property
    def flag_names(self) -> set[str]:
        return {name for name, _ in self.flags} | ({self.raises} if self.raises else set())


@dataclass(frozen=True, slots=True)
class Sequence:
    """Tags, each followed by a value whose size the tag implies."""

    start: int
    tag_size: int
    # A byte before each tag numbers its fields.
    channels: bool
    sizes: dict[bytes, int]
    slots: dict[bytes, tuple[Slot, ...]]

    def tag_at(self, data: bytes, offset: int) -> bytes:
        return data[offset + self.channels : offset + self.channels + self.tag_size]


@dataclass(frozen=True, slots=True)
class Payload:
    """One layout of bytes, and the messages that have it."""

    source: str
    head: bytes | None
    cis: frozenset[int]
    ports: frozenset[int]
    sizes: frozenset[int]
    check_clock: bool
    scrambled: bool
    when: Condition | None
    unpack: Unpacker | None
    optional: bool
    slots: tuple[Slot, ...]
    sequence: Sequence | None
    # The offset from which EN 13757 records follow.
    records: int | None

    def fits(self, data: bytes) -> bool:
        return (not self.sizes or len(data) in self.sizes) and (
            self.when is None or self.when.holds(data)
        )


@dataclass(frozen=True, slots=True)
class Sample:
    data: bytes
    key: bytes | None
    port: int | None
    values: dict[str, Fraction]
    times: dict[str, str]
    flags: frozenset[str]


@dataclass(frozen=True, slots=True, eq=False)
class Description:
    """What the hub knows of one model of device."""

    name: str
    title: str
    # The kind of message that it describes.
    protocol: str
    medium: str | None
    matches: tuple[Match, ...]
    keys: tuple[bytes, ...]
    # Record heads of compact frames, by signature.
    layouts: dict[str, bytes]
    records: tuple[RecordRule, ...]
    payloads: tuple[Payload, ...]
    samples: tuple[Sample, ...]
    # All that a Modbus device has, its samples included.
    registers: RegisterMap | None = None
    # In place of payloads: the fields of a Sigfox custom payload.
    grammar: Grammar = ()
    # The maker's own bits of an M-Bus header's status byte.
    status_flags: Flags = ()
    # What shows that its numbers are the meter's: one of `CONFIRMATIONS`.
    confirmed_by: str = "inference"
