"""Checks of an occupant's phone and numbers, and of whom they are billed with."""

import re
from collections.abc import Callable, Iterator

from hub.model.bank_accounts import as_iban
from hub.model.errors import HubError
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.validation.faults import Fault, building_id

# What is wrong with a value, and whether it is only a doubt that the user may overrule.
Verdict = tuple[Text, bool] | None


def detail_faults(old: Site, row: Occupant) -> Iterator[Fault]:
    """A value that is stored already is not asked about again."""
    for name, check in _CHECKS.items():
        value = getattr(row, name)
        is_new = value and all(getattr(one, name) != value for one in old.occupants.get(row.id, ()))
        if is_new and (verdict := check(value)):
            yield Fault(row, name, verdict[0], warning=verdict[1])


def _phone(text: str) -> Verdict:
    numbers = (re.sub(r"[\s()./-]", "", number) for number in re.split("[,;]", text))
    if all(re.fullmatch(r"\+?[0-9]{6,17}", number) for number in numbers):
        return None
    # It harms no bill, and old lists have notes such as "evenings" in this column.
    return Text(
        "'{text}' does not look like a phone number, such as +420 601 123 456", text=text
    ), True


def _company_number(text: str) -> Verdict:
    if is_czech_company_number(text):
        return None
    cause = Text(
        "'{text}' is not a Czech company number, which has 8 digits with a check digit; keep it"
        " only if the company is foreign",
        text=text,
    )
    return cause, True


def is_czech_company_number(text: str) -> bool:
    """Whether it is an IČO: its last digit checks the others, modulo 11."""
    if not re.fullmatch("[0-9]{8}", text):
        return False
    total = sum(int(digit) * weight for digit, weight in zip(text, range(8, 1, -1), strict=False))
    return (11 - total % 11) % 10 == int(text[-1])


def _tax_number(text: str) -> Verdict:
    if czech := re.fullmatch("CZ([0-9]{8,10})", text):
        # A company's is its IČO. A person's has 9 or 10 digits.
        if len(czech[1]) > 8 or is_czech_company_number(czech[1]):
            return None
        return Text("the tax number '{text}' has a wrong check digit", text=text), True
    if re.fullmatch("(?!CZ)[A-Z]{2}[A-Z0-9+*.-]{2,15}", text):
        return None
    cause = Text(
        "'{text}' is not a tax number, which is CZ and 8 to 10 digits, or starts with another"
        " country's two letters",
        text=text,
    )
    return cause, not text.startswith("CZ")


def _bank_account(text: str) -> Verdict:
    try:
        as_iban(text)
    except HubError as error:
        return error.text, False
    return None


def _variable_symbol(text: str) -> Verdict:
    if re.fullmatch("[0-9]{1,10}", text):
        return None
    return Text("'{text}' is not a variable symbol, which has up to 10 digits", text=text), False


_CHECKS: dict[str, Callable[[str], Verdict]] = {
    "phone": _phone,
    "company_number": _company_number,
    "tax_number": _tax_number,
    "bank_account": _bank_account,
    "variable_symbol": _variable_symbol,
}


def billed_with_faults(site: Site, row: Occupant) -> Iterator[Fault]:
    if (target := row.billed_with) is None:
        return
    if (rows := site.occupants.get(target)) is None:
        cause = Text(
            "'{id}' is billed with '{other}', but there is no such occupant",
            id=row.id,
            other=target,
        )
        yield Fault(
            row, "billed_with", cause, missing=target, known=site.occupants, table="occupant"
        )
        return
    homes = {building_id(site, one.unit) for one in (row, *rows)} - {None}
    further = next((one.billed_with for one in rows if one.billed_with), None)
    if target == row.id:
        cause = Text("'{id}' cannot be billed with itself; leave it empty", id=row.id)
    elif further == row.id:
        cause = Text(
            "'{id}' and '{other}' are billed with each other; leave it empty for the one who gets"
            " the statement",
            id=row.id,
            other=target,
        )
    elif further:
        cause = Text(
            "'{id}' cannot be billed with '{other}', who is billed with '{further}'; name"
            " '{further}' for both",
            id=row.id,
            other=target,
            further=further,
        )
    elif len(homes) > 1:
        cause = Text(
            "'{id}' cannot be billed with '{other}', who is in another building",
            id=row.id,
            other=target,
        )
    elif row.role != "resident" and all(one.role == "resident" for one in rows):
        cause = Text(
            "'{id}' cannot be billed with '{other}', who is a resident and gets no statement",
            id=row.id,
            other=target,
        )
    else:
        return
    yield Fault(row, "billed_with", cause)
