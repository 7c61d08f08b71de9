"""The terms for delivering, settling and contesting a statement, and the Czech working days."""

from datetime import date, timedelta

from hub import LegalTerms

from .law import law_on, versions


def legal_terms() -> list[LegalTerms]:
    return [
        LegalTerms(
            law.since,
            law.act,
            delivery_months=law.delivery_months,
            settlement_months=law.settlement_months,
            objection_days=law.objection_days,
            answer_days=law.answer_days,
            documents_months=law.documents_months,
            postal_days=law.postal_days,
            is_working_day=is_working_day,
        )
        for law in versions()
    ]


def is_working_day(day: date) -> bool:
    law = law_on(max(day, versions()[0].since))
    easter = _easter(day.year)
    movable = [easter + timedelta(days) for days in law.easter_holidays]
    return day.weekday() < 5 and f"{day:%m-%d}" not in law.holidays and day not in movable


def _easter(year: int) -> date:
    """Easter Sunday, by Gauss's formula as Lichtenberg completed it."""
    century, cycle = year // 100, year % 19
    leap_shift = (3 * century + 3) // 4
    seed = (19 * cycle + 15 + leap_shift - (8 * century + 13) // 25) % 30
    full_moon = date(year, 3, 21) + timedelta(seed - (seed + cycle // 11) // 29)
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7)
