"""How many units of a key each stay has."""

from dataclasses import dataclass, field
from fractions import Fraction

from hub.model.bills import DeviceUse, Stay
from hub.model.text import Finding, Text


@dataclass(slots=True)
class Measure:
    """Every stay's units of one key."""

    # Both are printed on statements.
    key: str
    unit: str
    # Exact.
    amounts: dict[Stay, Fraction] = field(default_factory=dict)
    # How each amount came about, in steps that a calculator can follow.
    steps: dict[Stay, list[Text]] = field(default_factory=dict)
    # Stays whose amount rests on an estimate.
    estimated: set[Stay] = field(default_factory=set)
    # Flats that have no meter for the key.
    unmetered: set[str] = field(default_factory=set)
    # Stays that began with a change of payer and no reading within 31 days.
    unread_changes: set[Stay] = field(default_factory=set)
    # Each payer's id with a device that measured for them.
    devices: list[tuple[str, DeviceUse]] = field(default_factory=list)
    # What is doubtful about it.
    findings: list[Finding] = field(default_factory=list)
    # Those of `unread_changes` that have a share of the use since the period's opening reading.
    sharing_opening: set[Stay] = field(default_factory=set)

    @property
    def total(self) -> Fraction:
        """The sum of the amounts."""
        return sum(self.amounts.values(), Fraction(0))

    def add(self, stay: Stay, amount: Fraction, step: Text | None = None) -> None:
        """Add to a stay's amount, with the step that explains it."""
        self.amounts[stay] = self.amounts.get(stay, 0) + amount
        self.steps.setdefault(stay, []).extend([step] if step else [])

    def include(self, other: "Measure") -> None:
        """Take in the measure of other flats."""
        self.amounts.update(other.amounts)
        self.steps.update({stay: list(steps) for stay, steps in other.steps.items()})
        self.estimated |= other.estimated
        self.unmetered |= other.unmetered
        self.unread_changes |= other.unread_changes
        self.sharing_opening |= other.sharing_opening
        self.devices += other.devices
        self.findings += other.findings
