"""Decoding plans: from a message's record heads to its named fields, cached for each layout."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from hub.protocols.descriptions import Description, RecordRule
from hub.protocols.mbus.tables import Meaning, interpret
from hub.protocols.numbers import with_signed
from hub.protocols.values import Field, Function, Value
from hub_core._frames import crc
from hub_core._records import Kind, Reader, Step, split_heads

FUNCTIONS: tuple[Function, ...] = ("instantaneous", "maximum", "minimum", "error")
_PREFIXES = {"instantaneous": "", "maximum": "max_", "minimum": "min_", "error": "error_state_"}
_COUNTERS = ("energy", "volume", "hca")
_GAUGES = ("temperature", "humidity", "co2", "pressure", "digital_input", "count")
# What may stand for a quantity, the best first.
_STAND_INS = ("", "_forward", "_at_base_conditions", "_uncorrected", "_forward_uncorrected")
_NO_RULE = RecordRule()
_INTEGER_BITS = {1: 8, 2: 16, 3: 24, 4: 32, 6: 48, 7: 64}


@dataclass(slots=True)
class Record:
    head: bytes
    meaning: Meaning
    rule: RecordRule
    function: Function
    storage: int
    tariff: int
    subunit: int
    name: str = ""
    history_of: str | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    records: tuple[Record, ...]
    steps: tuple[Step, ...]
    reader: Reader
    # The name by which compact frames refer to these heads, and the heads, both in hex.
    signature: str
    layout: str


@lru_cache(maxsize=4096)
def plan_for(heads: bytes, description: Description | None, sensor: bool) -> Plan:
    """The decoding plan for some record heads.

    `sensor` is true of a device that counts nothing, so that its gauges are its headline.
    """
    rules = description.records if description else ()
    blocks = {payload.head for payload in description.payloads} if description else set()
    records = [_record(dif, vif, rules, blocks) for dif, vif in split_heads(heads)]
    present = [record for record in records if record.meaning.kind != Kind.SKIP]
    _give_names(present)
    defaults = _defaults(present)
    headline = _COUNTERS + _GAUGES if sensor else _COUNTERS
    primaries = {r.name for r in defaults if r.meaning.quantity in headline or r.rule.primary}
    if not any(record.meaning.quantity == "energy" for record in defaults):
        primaries |= _lone_tariff(present)
    names = {record.name for record in defaults}
    steps = tuple(_step(r, r.name in primaries, r.name in names, present) for r in records)
    return Plan(tuple(records), steps, Reader(steps, Value), f"{crc(heads):04x}", heads.hex())


def _record(
    dif: bytes, vif: bytes, rules: tuple[RecordRule, ...], blocks: set[bytes | None]
) -> Record:
    storage, tariff, subunit = dif[0] >> 6 & 1, 0, 0
    for index, extension in enumerate(dif[1:]):
        storage |= (extension & 15) << (1 + 4 * index)
        tariff |= (extension >> 4 & 3) << (2 * index)
        subunit |= (extension >> 6 & 1) << index
    fitting = (r for r in rules if vif in r.vifs and r.tariff in (None, tariff))
    rule = next(fitting, _NO_RULE)
    meaning = _amended(interpret(vif), rule)
    coding = dif[0] & 15
    if coding in (0, 8):
        meaning = replace(meaning, kind=Kind.SKIP)
    elif dif + vif in blocks:
        meaning = replace(meaning, kind=Kind.BLOCK)
    elif meaning.direction and meaning.kind != Kind.SKIP:
        meaning = replace(meaning, kind=Kind.BLOCK if coding == 0x0D else Kind.SKIP)
    elif vif == b"\x79" and coding == 7:
        meaning = replace(meaning, name="meter_address", kind=Kind.BLOCK)
    return Record(dif + vif, meaning, rule, FUNCTIONS[dif[0] >> 4 & 3], storage, tariff, subunit)


def _amended(meaning: Meaning, rule: RecordRule) -> Meaning:
    if rule.quantity:
        meaning = Meaning(rule.quantity, rule.quantity, rule.unit, rule.scale)
    return replace(meaning, name=rule.name) if rule.name else meaning


def _give_names(records: list[Record]) -> None:
    """Name the records.

    A name depends on its own head alone, but for a number after a head that comes again.
    """
    seen: Counter[str] = Counter()
    for record in records:
        current = _PREFIXES[record.function] + record.meaning.name
        if record.tariff and record.rule.tariff is None:
            current += f"_tariff_{record.tariff}"
        if record.subunit:
            current += f"_subunit_{record.subunit}"
        if record.meaning.direction:
            name = f"{current}_profile_{record.storage}"
        elif record.storage:
            name = f"{current}_storage_{record.storage}"
        else:
            name = "clock" if current == "time" else current
        seen[name] += 1
        record.name = name if seen[name] == 1 else f"{name}_no_{seen[name]}"
        if name.startswith(f"{current}_") and seen[name] == 1:
            record.history_of = current if record.function == "instantaneous" else None


def _billable(record: Record) -> bool:
    return record.meaning.understood and record.function != "error"


def _defaults(records: list[Record]) -> list[Record]:
    """For each quantity, the record that stands for it."""
    best: dict[str, tuple[int, Record]] = {}
    for record in records:
        meaning = record.meaning
        current = record.function == "instantaneous" and not (record.storage or record.subunit)
        if not current or not _billable(record) or meaning.direction:
            continue
        suffix = meaning.name.removeprefix(meaning.quantity)
        if record.rule.primary:
            rank = -1
        elif suffix in _STAND_INS and not record.tariff:
            rank = _STAND_INS.index(suffix)
        else:
            continue
        if meaning.quantity not in best or rank < best[meaning.quantity][0]:
            best[meaning.quantity] = (rank, record)
    return [record for _, record in best.values()]


def _lone_tariff(records: list[Record]) -> set[str]:
    """Tariff 1 with no other is this message's headline. It is not a default: the total may come
    in another message."""
    tariffs = {record.tariff for record in records if record.meaning.quantity == "energy"}
    return {"energy_tariff_1"} if tariffs == {1} else set()


def _dated_by(record: Record, records: list[Record]) -> str | None:
    """The one date record of the same storage number, if there is no doubt which it is."""
    dates = [
        other
        for other in records
        if other.meaning.name in ("date", "time")
        and other.storage == record.storage
        and other.function == "instantaneous"
    ]
    for place in ((record.tariff, record.subunit), (0, record.subunit), (0, 0)):
        near = [other for other in dates if (other.tariff, other.subunit) == place]
        if near:
            # A time beside a date tells when a maximum of that period occurred.
            days = [other for other in near if other.meaning.name == "date"] or near
            return days[0].name if len(days) == 1 else None
    return None


def _step(record: Record, primary: bool, default: bool, records: list[Record]) -> Step:
    meaning = record.meaning
    field = Field(
        record.name,
        meaning.quantity,
        meaning.unit,
        meaning.scale,
        primary=primary,
        default=default,
        billable=_billable(record),
        history_of=record.history_of,
        function=record.function,
        storage=record.storage,
        tariff=record.tariff,
        subunit=record.subunit,
    )
    dated_by = _dated_by(record, records) if record.history_of else None
    flags = () if record.storage else record.rule.flags
    if record.name == "error_flags" and not flags:
        flags = (("error", -1),)
    absent = absent_in(record.head[0] & 15, record.rule)
    return Step(meaning.kind, record.name, field, dated_by, absent, flags)


def absent_in(coding: int, rule: RecordRule) -> tuple[int, ...]:
    """The numbers that mean "no value" in data of this DIF coding."""
    bits = _INTEGER_BITS.get(coding)
    return with_signed(rule.absent, bits) if bits else rule.absent
