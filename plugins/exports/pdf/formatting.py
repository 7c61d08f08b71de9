"""Money, quantities and names as the PDFs print them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from babel.numbers import get_currency_symbol

from hub import (
    Bill,
    Figure,
    Language,
    Part,
    PayerBill,
    Period,
    Text,
    key_name,
    rounded,
    unit_symbol,
)

NOTHING = "–"
ESTIMATE_MARK = "*"
# Enough for units x price on a calculator to come within a few hundredths of the amount.
SIGNIFICANT_DIGITS = 7
FIGURE_DECIMALS = 4

Number = Fraction | Decimal | int


@dataclass(frozen=True)
class Wording:
    language: Language
    currency_code: str

    @cached_property
    def currency(self) -> str:
        if self.currency_code == "CZK" and self.language.code != "cs":
            return self.currency_code
        return get_currency_symbol(self.currency_code, self.language.locale)

    def say(self, text: Text) -> str:
        return self.language.say(text).replace("§ ", "§\u00a0")

    def number(self, value: Number | None, places: int | None = None) -> str:
        return NOTHING if value is None else self.language.number(value, places).replace("-", "−")

    def money(self, value: Number | None) -> str:
        return self.number(value, 2)

    def sum(self, value: Number) -> str:
        return f"{self.money(value)}\u00a0{self.currency}"

    def quantity(self, value: Number | None, least_places: int = 2) -> str:
        """Format a quantity with as many decimals as it needs, up to the significant digits."""
        if value is None:
            return NOTHING
        if abs(value) >= 10**SIGNIFICANT_DIGITS:
            return self.number(value, 0)
        most = min(max(SIGNIFICANT_DIGITS - 1 - rounded(value, 9).adjusted(), 2), 9)
        needed = -int(rounded(value, most).normalize().as_tuple().exponent)
        return self.number(value, max(needed, least_places))

    def unit(self, unit: str) -> str:
        return "/".join(
            self.currency if piece == self.currency_code else self.language.say(unit_symbol(piece))
            for piece in unit.split("/")
        )

    def measure(self, value: Number | None, unit: str | None) -> str:
        if value is None:
            return NOTHING
        return f"{self.quantity(value, 0)}\u00a0{self.unit(unit or '')}".strip()

    def key(self, key: str) -> str:
        return self.language.say(key_name(key))

    def part(self, part: Part) -> str:
        name = capitalised(self.say(part.name))
        # The names of the other kinds already say what they go by.
        return f"{name} ({self.key(part.key)})" if part.kind in {"basic", "consumption"} else name

    def figure(self, figure: Figure) -> list[str]:
        value = figure.value
        if not isinstance(value, Number):
            shown = self.language.say(value)
        elif figure.unit.partition("/")[0] == self.currency_code:
            shown = self.money(value)
        elif isinstance(value, Fraction):
            shown = self.quantity(rounded(value, FIGURE_DECIMALS), 0)
        else:
            shown = self.number(value)
        label = capitalised(self.say(figure.label))
        return [label, f"{shown}\u00a0{self.unit(figure.unit)}".strip()]

    def days(self, days: Period) -> str:
        return f"{self.language.say(days.first)} – {self.language.say(days.last)}"

    def payer(self, payer: PayerBill) -> str:
        return self.say(Text("Owner of the unit")) if payer.name is None else payer.name

    def _mark(self, bill: Bill) -> str | None:
        if bill.draft:
            return self.say(Text("DRAFT – not yet issued"))
        corrected = Text("Version {version} – corrects the one issued before", version=bill.version)
        return self.say(corrected) if bill.version > 1 else None

    def document(self, bill: Bill) -> dict[str, Any]:
        """What every template is given."""
        provider = bill.provider
        return {
            "language": self.language.code,
            "provider": {
                "name": provider.name,
                "lines": [one_line(text) for text in (provider.address, provider.contact) if text],
            },
            "building": building(bill),
            "period": self.days(bill.period),
            "issued": self.say(
                Text("Draft of {day}", day=bill.issued_on)
                if bill.draft
                else Text("Issued on {day}", day=bill.issued_on)
            ),
            "mark": self._mark(bill),
            "page": self.say(Text("Page {page} of {pages}", page="{page}", pages="{pages}")),
        }


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def address_lines(address: str | None) -> list[str]:
    return [line.strip() for line in re.split(r"[,\r\n]", address or "") if line.strip()]


def one_line(text: str) -> str:
    return ", ".join(line.strip(" ,") for line in text.splitlines() if line.strip())


def house_of(bill: Bill, payer: PayerBill | None) -> tuple[str, str | None]:
    """The name and the address of a payer's building, or else of the bill's."""
    if payer and payer.building_name:
        return payer.building_name, payer.building_address
    return bill.building_name, bill.address


def building(bill: Bill, payer: PayerBill | None = None) -> str:
    """A building's name and address, without saying the street twice."""
    name, address = house_of(bill, payer)
    lines = address_lines(address)
    if name in lines:
        return ", ".join(lines)
    return ", ".join([name, *(line for line in lines if not name.endswith(line))])


def unit_names(payer: PayerBill) -> str:
    return ", ".join(dict.fromkeys(stay.unit_name for stay in payer.stays or payer.former_stays))
