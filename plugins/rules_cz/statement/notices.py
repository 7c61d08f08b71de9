"""What every recipient must be told: § 6 h to j and l to o, and the time for objections."""

from collections.abc import Iterator
from datetime import date, timedelta

from hub import Charge, Figure, Finding, Text

from ..law import ONE_DAY, Law, law_on, months_later
from ..options import NoticeSettings, Supplier
from ..warnings import lacks

# A statement that is issued this close to its deadline may not arrive in time.
TIME_TO_DELIVER = timedelta(days=14)
# 209/2020 Sb. moved the deadlines of that spring and summer to its last day.
DEFERRED = (date(2020, 4, 27), date(2020, 9, 1))

ADVICE = Text(
    "The EKIS energy consultation and information centres advise the public on saving energy free"
    " of charge. They are listed at https://www.mpo-efekt.cz/cz/ekis/strediska-EKIS."
)
EFFICIENCY = Text(
    "Measures that improve energy efficiency, comparisons of consumption and the technical"
    " properties of appliances are described at https://www.mpo-efekt.cz/ and"
    " https://chytra-volba.cz/."
)
DISPUTES = Text(
    "A dispute over this statement can be settled out of court. A registered mediator can help the"
    " parties reach an agreement, which a court may approve. A consumer in dispute with a business"
    " may turn to the Czech Trade Inspection Authority (Česká obchodní inspekce) or another"
    " authorised body. A property dispute may also go to arbitration, but not between a consumer"
    " and a business under a clause made after 30 November 2016."
)


def objections(charge: Charge, law: Law, settings: NoticeSettings) -> Figure:
    title = Text("Documents and objections")
    if settings.objections_notice:
        return Figure(title, settings.objections_notice)
    # The procedure is that of the day on which the statement is issued.
    if law_on(max(charge.issued_on or law.since, law.since)).silence_is_consent:
        text = Text(
            "Within {days} days of delivery you may ask the provider in writing for the documents"
            " behind this statement. Objections are due within {days} days of its delivery, or of"
            " receiving the documents; otherwise you are taken to agree. The provider answers"
            " within {days} days (Act 67/2013 Sb., § 8).",
            days=law.objection_days,
        )
    else:
        text = Text(
            "On your written request the provider shows the documents behind this statement within"
            " 5 months of the period's end. Objections are due within {days} days of its delivery,"
            " or of receiving the documents. The provider answers within {days} days (Act 67/2013"
            " Sb., § 8).",
            days=law.objection_days,
        )
    if charge.issued_on:
        text = Text(
            "{text} If it is delivered on the day of issue, that time ends on {deadline}.",
            text=text,
            deadline=charge.issued_on + timedelta(law.objection_days),
        )
    return Figure(title, text)


def check_deadline(charge: Charge, law: Law) -> None:
    """Check the statement's deadline, the Act, § 7.

    Months end on the day of the same number, or else on the month's last.
    """
    last, months = charge.basis.period.last, law.delivery_months
    deadline = min(months_later(last, months), months_later(last + ONE_DAY, months) - ONE_DAY)
    if DEFERRED[0] <= deadline < DEFERRED[1]:
        deadline = DEFERRED[1]
    if charge.issued_on is None or charge.issued_on < deadline - TIME_TO_DELIVER:
        return
    if charge.issued_on > deadline:
        text = Text(
            "The statements had to be delivered by {deadline} (Act 67/2013 Sb., § 7). Each day of"
            " delay can be fined (§ 13).",
            deadline=deadline,
        )
    else:
        text = Text(
            "The statements must be delivered by {deadline} (Act 67/2013 Sb., § 7).",
            deadline=deadline,
        )
    charge.basis.warn(Finding("cz-delivery-deadline", "", text))


def check_provider(charge: Charge) -> None:
    """Warn if the provider has no name: once for the whole plan, however many services it has."""
    if not (charge.provider.name or "").strip():
        what = Text("the `name` under `[provider]`, who issues it and takes objections")
        text = Text("A complete statement needs {what}.", what=what)
        charge.basis.warn(Finding("cz-statement-incomplete", "", text))


def energy_notices(law: Law, settings: NoticeSettings, centre: str | None) -> Iterator[Figure]:
    if not law.full_statement:
        return
    if centre := centre or settings.advice_centre:
        yield Figure(Text("Your energy advice centre"), centre)
    yield Figure(Text("Free advice"), settings.advice_notice or ADVICE)
    yield Figure(Text("Saving energy"), settings.efficiency_notice or EFFICIENCY)
    yield Figure(Text("Disputes"), settings.disputes_notice or DISPUTES)


def check_centre(charge: Charge, law: Law, settings: NoticeSettings, centre: str | None) -> None:
    if law.full_statement and not (centre or settings.advice_centre):
        lacks(charge, Text("`advice_centre`, the contact of an EKIS centre in the region (§ 6 l)"))


def supplier_notices(supplier: Supplier) -> Iterator[Figure]:
    for label, value, unit in (
        (Text("Energy mix"), supplier.energy_mix, ""),
        (Text("Yearly greenhouse-gas emissions"), supplier.emissions, ""),
        (Text("Energy performance of the heat network"), supplier.network_performance, ""),
        (Text("Renewable share"), supplier.renewable_percent, "%"),
        (Text("Taxes and fees in the price"), supplier.taxes, ""),
    ):
        if value is not None:
            yield Figure(label, value, unit)
