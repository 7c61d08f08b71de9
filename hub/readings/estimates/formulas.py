"""The formulas for a failure, which the law leaves open. An estimate's working names its own."""

from collections.abc import Iterator

from hub.model.bills import Figure
from hub.model.meters import Meter
from hub.model.periods import Period, local
from hub.model.site import Site
from hub.model.text import Text
from hub.store.store import Store

# Stored estimates are recognised by these words, so none may be reworded.
PERIODS = Text("By the mean of comparable periods [method = periods].")
BY_WEATHER = Text(
    "By the mean of comparable periods, scaled by degree-days [method = periods, failure_scaling ="
    " degree_days]."
)
BY_DAYS = Text(
    "By the mean of comparable periods, whatever the weather [method = periods, failure_scaling ="
    " days]."
)
AVERAGE = Text("By the average of the building's other devices [method = average].")
RECENT = Text("By this meter's use for each degree-day [method = degree-days].")
# As a statement has them, without the settings that are the manager's business.
_FOR_PAYERS = {
    PERIODS: Text("By the mean of comparable periods."),
    BY_WEATHER: Text("By the mean of comparable periods, scaled by degree-days."),
    BY_DAYS: Text("By the mean of comparable periods, whatever the weather."),
    AVERAGE: Text("By the average of the building's other devices."),
    RECENT: Text("By this meter's use for each degree-day."),
}


def formulas_used(store: Store, site: Site, meter: Meter, days: Period) -> Iterator[Figure]:
    """For a statement: how each of a meter's failures that touch some days was estimated."""
    zone = site.zone(meter.place)
    for change in store.changes.of_meter(meter.number):
        touches = change.first < days.end(zone) and days.start(zone) <= change.last
        if change.kind == "estimate" and change.undone_by is None and touches:
            label = Text(
                "Estimate for {meter}, {first} to {last}",
                meter=meter.serial or meter.id,
                first=local(change.first, zone).date(),
                # One that ends at midnight ends with the day before.
                last=local(max(change.last - 1, change.first), zone).date(),
            )
            lines = (line for line in change.working if line in _FOR_PAYERS)
            yield from (Figure(label, _FOR_PAYERS[line]) for line in lines)
