"""NOT PROMISED: names that the bundled plugins of version 0.1.0 used, and that stay importable.

Nothing is added here. Use `hub.inputs`, the services of `Access`, and results' `as_json`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from hub.alarms.reports import FailedMeter as FailedMeter
    from hub.alarms.reports import StillMeter as StillMeter
    from hub.billing.checks.refusals import Check
    from hub.billing.runs.versions import Billed
    from hub.billing.statements.explanation import Section
    from hub.metering.consumption import Consumption
    from hub.metering.degree_days import DegreeDays
    from hub.metering.water_balance import WaterBalance
    from hub.model.alarms import Threshold as Threshold
    from hub.model.bills import PayerBill
    from hub.model.invoices import Invoice as Invoice
    from hub.model.json import Json
    from hub.model.language import Language
    from hub.model.meters import Reading
    from hub.model.periods import local_time as local_time
    from hub.model.runs import Run
    from hub.model.saved_lists import SavedList as SavedList
    from hub.model.site import Site
    from hub.model.text import worded as worded
    from hub.model.units import MEDIA as MEDIA
    from hub.protocols.values import quantities_of as quantities_of
    from hub.readings.faults import MeterFault
    from hub.readings.meter_change import Outcome
    from hub.readings.swaps import NewMeter as NewMeter
    from hub.server.transports.racing import until_one_ends as until_one_ends
    from hub.sites.importing.wall_clock import find_zone as find_zone
    from hub.sites.rows import Day as Day
    from hub.sites.rows import Name as Name
    from hub.sites.rows import Quantity as Quantity
    from hub.sites.rows import ReadingRow as ReadingRow
    from hub.sites.rows import SiteRows as SiteRows
    from hub.sites.rows import Time as Time
    from hub.sites.rows import Typed as Typed
    from hub.sites.rows import Words as Words
else:
    from hub._lazy import lazy_names

    __getattr__, __dir__ = lazy_names(__name__, __file__)


def balance_json(result: WaterBalance) -> Json:
    return result.as_json()


def billed_json(billed: Billed) -> Json:
    return billed.as_json()


def check_json(check: Check) -> Json:
    return check.as_json()


def consumption_json(result: Consumption) -> Json:
    return result.as_json()


def degree_days_json(result: DegreeDays, site: Site) -> Json:
    return result.as_json()


def fault_json(fault: MeterFault) -> Json:
    return fault.as_json()


def invoice_json(invoice: Invoice) -> Json:
    return invoice.as_json()


def outcome_json(outcome: Outcome) -> Json:
    return outcome.as_json()


def run_json(run: Run) -> Json:
    return run.as_json()


def reading_json(reading: Reading, zone: ZoneInfo) -> Json:
    return reading.as_json(zone)


def explanation_json(payer: PayerBill, explanation: Section, language: Language) -> Json:
    from hub.billing.statements.explanation import Explanation

    return Explanation(payer, explanation, language).as_json()
