"""A bill's findings, grouped by cause: what each cause is, whom it concerns, and its remedy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from hub.billing.rounding import NO_MONEY
from hub.model.bills import Bill, PayerBill
from hub.model.text import Finding, Text

# Where a remedy is carried out. A meter's actions are those of the command line and the portal.
Action = Literal["correct", "swap", "estimate", "meter", "place", "plan", "run"]


@dataclass(frozen=True, slots=True)
class FindingKind:
    title: Text
    remedy: Text | None = None
    action: Action | None = None


_READ_IT = Text("Enter the missing reading, or an estimate.")
_CORRECT_RUN = Text(
    "To replace that run, correct it instead of billing anew, or name it in the plan's `corrects`."
)
_UNDO = Text("Undo the estimate in the meter's history, and estimate again if need be.")

KINDS = {
    "far-from-boundary": FindingKind(
        Text("No reading near the start or the end"), _READ_IT, "correct"
    ),
    "no-readings": FindingKind(Text("Meters with no readings"), _READ_IT, "correct"),
    "unread-move": FindingKind(
        Text("Moves with no reading"),
        Text("Enter the reading from the handover, or one that both payers agree on."),
        "correct",
    ),
    "main-meter-unread": FindingKind(Text("The main meter was not read"), _READ_IT, "correct"),
    "gaps": FindingKind(
        Text("Gaps in the values"), Text("Import the values, or estimate them."), "estimate"
    ),
    "outsized-use": FindingKind(
        Text("Outsized use"),
        Text("Compare the flat's last readings with the dials, and correct any that is mistyped."),
        "place",
    ),
    "unexplained-drop": FindingKind(
        Text("Readings that dropped"),
        Text(
            "If the meter was replaced, record the swap. If its dial went round to zero, set its"
            " `rollover`. Otherwise correct the wrong reading."
        ),
        "swap",
    ),
    "unconfirmed-rollover": FindingKind(
        Text("Rollovers that no later reading confirms"),
        Text("If the dial went round to zero, read it once more and enter that reading too."),
        "correct",
    ),
    "impossible-use": FindingKind(Text("Impossible use"), action="correct"),
    "sensor-unbelievable": FindingKind(Text("Impossible sensor values")),
    "large-rollover": FindingKind(
        Text("Doubtful rollovers"), Text("If the meter was replaced, record the swap."), "swap"
    ),
    "missed-reset": FindingKind(
        Text("Meters that did not restart"), Text("Correct the meter's reset day."), "meter"
    ),
    "standing-still": FindingKind(
        Text("Meters that stand still"),
        Text("If the meter is stuck, estimate its use."),
        "estimate",
    ),
    "below-estimate": FindingKind(
        Text("Estimates that were too high"),
        Text("Unless an issued run rests on the estimate, undo it in the meter's history."),
        "meter",
    ),
    "caught-up": FindingKind(Text("Use that may be counted twice"), _UNDO, "meter"),
    "values-among-estimates": FindingKind(Text("Real values among estimates"), _UNDO, "meter"),
    "credit-unsettled": FindingKind(
        Text("Credits that cannot be settled"),
        Text("Correct the estimate or reading that was too high, and then the run that billed it."),
        "place",
    ),
    "boundary-changed": FindingKind(
        Text("Readings that differ from an issued run's"),
        Text("Correct the runs in the order of their periods, or restore the reading."),
        "meter",
    ),
    "no-meter": FindingKind(
        Text("Flats with no meter"),
        Text("Add the flat's meter, or exclude the flat from the service."),
        "place",
    ),
    "meter-gap": FindingKind(
        Text("Time without a meter"),
        Text("Add the meter that is missing, or correct the days of fitting and removal."),
        "place",
    ),
    "odd-losses": FindingKind(
        Text("Odd losses"),
        Text("Check the main meter's readings, and look for a leak or for a missing meter."),
    ),
    "advances-not-counted": FindingKind(
        Text("Advances that match no service"),
        Text(
            "Give the service the id that its advances name, or correct the advances. If another"
            " plan bills it, make a draft of that plan too."
        ),
        "plan",
    ),
    "lump-sum-settled": FindingKind(Text("Advances that another run has settled")),
    "contributions-in-lump-sum": FindingKind(Text("Contributions that may be paid in one sum")),
    "vat-rate": FindingKind(Text("VAT rates"), Text("Give the service its VAT rate."), "plan"),
    "same-name": FindingKind(
        Text("Services of one name"),
        Text("Remove the one that was added twice, or give each a name of its own."),
        "plan",
    ),
    "flat-without-area": FindingKind(
        Text("Flats with no area"), Text("Exclude the flat from the service."), "plan"
    ),
    "flat-moved": FindingKind(
        Text("Flats that changed billing units"),
        Text("Name the flats themselves in the plan."),
        "plan",
    ),
    "use-changed": FindingKind(Text("Units that changed their use"), _READ_IT, "place"),
    "sale-without-owner": FindingKind(Text("Sales with no known owner"), action="place"),
    "persons-missing": FindingKind(Text("People with no number of persons"), action="place"),
    "advances-of-resident": FindingKind(
        Text("Advances of residents"), Text("Enter them under the unit's payer.")
    ),
    "advances-of-sold-unit": FindingKind(
        Text("Advances for units that a sale parts"),
        Text("Enter each unit's advances on the page of its own occupant, or split the statement."),
    ),
    "billed-twice": FindingKind(Text("Services that are billed twice"), _CORRECT_RUN, "run"),
    "partly-replaced": FindingKind(Text("Services that stay billed"), _CORRECT_RUN, "run"),
    "other-currency": FindingKind(
        Text("Another currency"), Text("Use the earlier version's."), "plan"
    ),
    "estimated": FindingKind(Text("Estimates")),
    "implausible": FindingKind(Text("Implausible readings")),
    "silent-meter": FindingKind(Text("Silent meters")),
    "sensor-silent": FindingKind(Text("Silent thermometers")),
    "unverified-meter": FindingKind(Text("Verification has run out")),
}
_OTHER = FindingKind(Text("Other findings"))


@dataclass(frozen=True, slots=True)
class PayerCharge:
    """What a payer is charged for the services that a cause bears on."""

    payer: PayerBill
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Cause:
    """The findings of one code, either the grave ones or the others."""

    code: str
    grave: bool
    title: Text
    findings: tuple[Finding, ...]
    remedy: Text | None
    action: Action | None
    # Of a grave one, the largest first.
    stakes: tuple[PayerCharge, ...]
    # Why the run was issued in spite of it.
    reason: str | None


def causes_of(findings: Iterable[Finding], bill: Bill | None) -> list[Cause]:
    """The grave ones first. Without a bill, nobody's amounts are known."""
    groups: dict[tuple[bool, str], list[Finding]] = {}
    for finding in findings:
        # Slight findings of kinds that have no title make one group.
        is_own = finding.grave or finding.code in KINDS or finding.title
        groups.setdefault((finding.grave, finding.code if is_own else ""), []).append(finding)
    causes = []
    for (grave, code), own in groups.items():
        title = own[0].title or Text("Finding “{code}”", code=code)
        kind = KINDS.get(code) or (FindingKind(title) if code else _OTHER)
        remedy = next((finding.remedy for finding in own if finding.remedy), kind.remedy)
        stakes = _stakes(bill, own) if bill and grave else ()
        reason = bill.confirmations.get(code) if bill and grave else None
        causes.append(
            Cause(code, grave, kind.title, tuple(own), remedy, kind.action, stakes, reason)
        )
    return sorted(causes, key=lambda cause: (not cause.grave, not cause.code))


def _stakes(bill: Bill, findings: Sequence[Finding]) -> tuple[PayerCharge, ...]:
    subjects = {finding.subject for finding in findings}
    # A main meter, a medium or a service bears on everybody; a run, or the plan, on all services.
    for_all = {s for main in bill.main_meters if main.meter in subjects for s in main.services}
    for_all |= {s.id for s in bill.services if s.id in subjects or s.medium in subjects}
    if KINDS.get(findings[0].code, _OTHER).action == "run" or "" in subjects:
        for_all = {service.id for service in bill.services}
    metered = {service.id for service in bill.services if service.medium}
    stakes = []
    for payer in bill.payers:
        services = for_all.union(*(d.services for d in payer.devices if d.meter in subjects))
        if any(stay.unit in subjects for stay in payer.stays):
            services |= metered or payer.costs.keys()
        if services:
            stakes.append(
                PayerCharge(payer, sum((payer.costs[name] for name in services), NO_MONEY))
            )
    return tuple(sorted(stakes, key=lambda stake: -stake.amount))
