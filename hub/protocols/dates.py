"""Calendar steps on meters' wall clocks."""

from calendar import monthrange
from datetime import datetime


def add_months(moment: datetime, months: int) -> datetime:
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    day = moment.day if moment.day <= 28 else min(moment.day, monthrange(year, month + 1)[1])
    return moment.replace(year, month + 1, day)
