"""The monthly information on consumption: one occupant's use in one unit, and its words."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from hub.model.display_names import unit_symbol
from hub.model.json import Json
from hub.model.language import Language
from hub.model.periods import Period
from hub.model.rounding import rounded
from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class MonthlyUse:
    """One figure of a `MonthlyReport`."""

    # A medium, or "degree_days".
    key: str
    # What the occupant reads for it.
    name: Text
    # None where a reading is missing, since a figure would then mislead.
    amount: Fraction | None
    # Such as "m3".
    unit: str
    # Some of it is not measured.
    estimated: bool = False
    # Readings are missing for a part of the time, so the use may be higher.
    incomplete: bool = False

    @property
    def figure(self) -> Text:
        """The amount with its unit, and any doubt about it."""
        if self.amount is None:
            return Text("not known, as a reading is missing")
        text = Text("{amount} {unit}", amount=rounded(self.amount, 3), unit=unit_symbol(self.unit))
        if self.incomplete:
            return Text("{text} (incomplete, as readings are missing)", text=text)
        return Text("{text} (an estimate)", text=text) if self.estimated else text


@dataclass(frozen=True, slots=True)
class MonthlyReport:
    """What one payer is told about one unit."""

    # These are the payer's id, name and present address.
    occupant: str
    name: str
    email: str | None
    # Both are the unit's: its id and its name.
    unit: str
    unit_name: str
    # Their days that it covers.
    period: Period
    # In the order in which they are told.
    uses: Sequence[MonthlyUse]
    # The legal basis, which closes the message.
    note: Text

    @property
    def heading(self) -> Text:
        """It names the unit and the days."""
        return Text(
            "Your consumption in {flat} from {first} to {last}",
            flat=self.unit_name,
            first=self.period.first,
            last=self.period.last,
        )

    def message(self, language: Language) -> str:
        """As plain text."""
        uses = (Text("{name}: {text}", name=use.name, text=use.figure) for use in self.uses)
        return "\n".join(map(language.say, [self.heading, *uses, self.note]))

    def as_json(self, language: Language) -> Json:
        """As `cemhub monthly-info --json` prints it."""
        return {
            "occupant": self.occupant,
            "name": self.name,
            "email": self.email,
            "unit": self.unit,
            "from": self.period.first,
            "to": self.period.last,
            "consumption": {
                use.key: {"value": use.amount, "unit": use.unit, "estimated": use.estimated}
                for use in self.uses
            },
            "incomplete": any(use.amount is None or use.incomplete for use in self.uses),
            "message": self.message(language),
        }
