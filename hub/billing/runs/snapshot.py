"""A bill as bytes that lose nothing and that later releases can read.

After a byte that names the format comes compressed JSON. What JSON has no type for is a list that
starts with a tag. A dataclass is stored by its name and its fields' names, so in the model a new
field needs a default, and nothing is renamed or removed without a conversion here.
"""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import orjson

from hub.billing.runs.corrected import CorrectedPayer
from hub.billing.runs.old_wording import in_plain_words
from hub.model import bills
from hub.model.bills import Bill, PayerBill
from hub.model.errors import HubError
from hub.model.places import ERASED_NAME as ERASED_NAME
from hub.model.places import PERSONAL_DETAILS
from hub.model.text import Text, worded
from hub.store.runs import Runs

FORMAT = 1
# No name at all would mean the owner of an empty flat.

_CLASSES: dict[str, Any] = {name: kind for name, kind in vars(bills).items() if is_dataclass(kind)}
_CLASSES["CorrectedPayer"] = CorrectedPayer
_FIELDS = {kind: [field.name for field in fields(kind)] for kind in _CLASSES.values()}

_READERS: dict[str, Callable[..., object]] = {
    "decimal": Decimal,
    "fraction": lambda top, bottom: Fraction(int(top, 16), int(bottom, 16)),
    "time": datetime.fromisoformat,
    "day": date.fromisoformat,
    "text": lambda template, facts, origin="": Text.on_behalf_of(origin, template, _read(facts)),
    "tuple": lambda *items: tuple(map(_read, items)),
}


def encode(bill: Bill) -> bytes:
    return bytes([FORMAT]) + zlib.compress(orjson.dumps(_written(bill, origins=True)))


def decode(content: bytes) -> Bill:
    if content[:1] > bytes([FORMAT]):
        raise HubError(
            Text("it was stored by a newer version of CEM Hub; upgrade the hub to read it")
        )
    try:
        bill: Bill = _read(orjson.loads(zlib.decompress(content[1:])))
    except (zlib.error, ValueError) as error:
        raise HubError(Text("its stored figures are damaged; restore a backup")) from error
    except (KeyError, TypeError) as error:
        raise HubError(Text("it holds figures unknown to this version; upgrade the hub")) from error
    return in_plain_words(bill)


def of_run(store: Runs, number: int) -> Bill:
    content = store.bill(number)
    try:
        return decode(content)
    except HubError as error:
        raise HubError(
            Text("run {number} cannot be read: {cause}", number=str(number), cause=worded(error))
        ) from error


def same(one: Bill, other: Bill) -> bool:
    """Unlike ==, this holds for a stored time within the hour that autumn repeats."""
    return _comparable(one) == _comparable(other)


def _comparable(bill: Bill) -> bytes:
    """Less what follows from the rest, and what a draft of 0.1.0 has in other words."""
    payers = tuple(replace(payer, comparisons={}) for payer in bill.payers)
    return orjson.dumps(_written(in_plain_words(replace(bill, payers=payers)), origins=False))


def without_person(bill: Bill, payer_id: str) -> Bill:
    """Every figure stays, under the payer's id."""
    cleared: dict[str, Any] = {key: None for key in PERSONAL_DETAILS if key in _FIELDS[PayerBill]}
    payers = tuple(
        replace(payer, name=ERASED_NAME, **cleared)
        if payer.id == payer_id and payer.name is not None
        else payer
        for payer in bill.payers
    )
    return replace(bill, payers=payers)


def with_reasons(bill: Bill, rewrite: Callable[[str], str]) -> Bill:
    reasons = {code: rewrite(reason) for code, reason in bill.confirmations.items()}
    if (terms := bill.new_advances) and terms.reason:
        bill = replace(bill, new_advances=replace(terms, reason=rewrite(terms.reason)))
    return replace(bill, confirmations=reasons, message=bill.message and rewrite(bill.message))


def _written(value: Any, origins: bool) -> object:
    match value:
        case None | str() | int():
            return value
        case Text():
            text = ["text", value.template, _written(dict(value.facts), origins)]
            return [*text, value.origin] if origins and value.plugin_origin else text
        case tuple() | list():
            return ["tuple", *[_written(item, origins) for item in value]]
        case Decimal():
            return ["decimal", str(value)]
        case Fraction():
            # Python refuses to write a very long integer in decimal.
            return ["fraction", f"{value.numerator:x}", f"{value.denominator:x}"]
        case date():
            return ["time" if isinstance(value, datetime) else "day", value.isoformat()]
        case Mapping():
            return {key: _written(item, origins) for key, item in value.items()}
    if (kind := type(value)) not in _FIELDS:
        raise HubError(
            Text(
                "a rule put a {name} in the bill, which cannot be stored exactly",
                name=kind.__name__,
            )
        )
    cells = {name: _written(getattr(value, name), origins) for name in _FIELDS[kind]}
    return [kind.__name__, cells]


def _read(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _read(item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    tag, *rest = value
    return _READERS[tag](*rest) if tag in _READERS else _CLASSES[tag](**_read(rest[0]))
