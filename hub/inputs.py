"""What the services of `Access` take, and the checked types from which to build a request."""

from hub.model.alarms import Threshold
from hub.model.invoices import Invoice
from hub.model.units import MEDIA
from hub.readings.rounds.entries import MeterEntry
from hub.readings.swaps import NewMeter
from hub.sites.rows import Day, Name, Quantity, ReadingRow, SiteRows, Time, Typed, Words

__all__ = [
    "MEDIA",
    "Day",
    "Invoice",
    "MeterEntry",
    "Name",
    "NewMeter",
    "Quantity",
    "ReadingRow",
    "SiteRows",
    "Threshold",
    "Time",
    "Typed",
    "Words",
]
