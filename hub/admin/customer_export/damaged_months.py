"""An export's list of the months that it lacks, because their readings were damaged."""

import csv
import io
from collections.abc import Callable, Iterator
from pathlib import Path

from hub.admin.customer_export.manifest import Export
from hub.admin.customer_export.sheets import write_sheet
from hub.model.periods import local
from hub.model.series import Series
from hub.model.site import Site
from hub.model.text import Text
from hub.store.blocks import DamagedMonth
from hub.store.readings import Readings

DAMAGED_FILE = "missing-because-damaged.csv"


def sound_readings(
    store: Readings, site: Site, folder: Path, on_damage: Callable[[DamagedMonth], None]
) -> Iterator[tuple[str, Series]]:
    """Each meter's sound readings. After the last, it writes the list if any were damaged."""
    missing = []
    for meter_id, (meter, *_) in site.meters.items():
        readings, months = store.salvage(meter.number)
        for month in months:
            span = (local(at, site.zone(meter.place)) for at in (month.first, month.last))
            missing.append([meter_id, month.name, *(time.isoformat() for time in span)])
            on_damage(month)
        yield meter_id, readings
    if missing:
        write_sheet(folder / DAMAGED_FILE, ["meter", "month", "from", "to"], missing)


def missing_months(export: Export) -> Iterator[Text]:
    """The import's warning for each month on the list."""
    if DAMAGED_FILE in export.files:
        for row in csv.DictReader(io.StringIO(export.read(DAMAGED_FILE).decode("utf-8-sig"))):
            yield Text(
                "it lacks the readings of meter '{id}' for {month}, which were damaged",
                id=row["meter"],
                month=row["month"],
            )
