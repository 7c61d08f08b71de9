"""Who may see a building's heating days."""

from datetime import date

from hub.access.building.sight import Sight
from hub.access.refusals import forbidden
from hub.metering.heating_days import HeatingDays, heating_days
from hub.model.periods import Period
from hub.model.text import Text


def heating_calendar(sight: Sight, period: Period) -> tuple[HeatingDays, dict[date, bool]]:
    """As billing counts them, and those of them that were set by hand. It is for all staff."""
    if not sight.is_whole:
        raise forbidden(Text("see the heating days"))
    by_hand = sight._source.site.heating_days.get(sight.building, [])
    counted = heating_days(sight._source, sight.building, period)
    return counted, {row.day: row.heating for row in by_hand if row.day in period}
