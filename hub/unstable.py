"""NOT PROMISED: any name here may change or go in any release. Pin the hub's version to use one.

Bundled plugins share these with the hub's own commands, portal and server.
Most follow the site tables and the JSON documents, which are promised in their own right.
The same goes for the members that docs/reference.md leaves out, such as `Access.changes`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hub.alarms.reports import FailedMeter as FailedMeter
    from hub.alarms.reports import StillMeter as StillMeter
    from hub.alarms.service import AlarmService as AlarmService
    from hub.billing.checks.findings import causes_of as causes_of
    from hub.billing.delivery.statement_archive import payer_comment as payer_comment
    from hub.billing.delivery.statement_archive import statement_names as statement_names
    from hub.billing.json import billed_json as billed_json
    from hub.billing.json import check_json as check_json
    from hub.billing.json import explanation_json as explanation_json
    from hub.billing.json import invoice_json as invoice_json
    from hub.billing.json import run_json as run_json
    from hub.billing.service import InvoiceService as InvoiceService
    from hub.billing.service import RunService as RunService
    from hub.billing.statements.settlement_terms import due_date as due_date
    from hub.billing.statements.settlement_terms import settlement_terms as settlement_terms
    from hub.billing.statements.unit_prices import (
        invoiced_in_another_unit as invoiced_in_another_unit,
    )
    from hub.billing.statements.unit_prices import price_explanation as price_explanation
    from hub.metering.json import balance_json as balance_json
    from hub.metering.json import consumption_json as consumption_json
    from hub.metering.json import degree_days_json as degree_days_json
    from hub.metering.json import reading_json as reading_json
    from hub.model.alarms import Threshold as Threshold
    from hub.model.errors import worded as worded
    from hub.model.invoices import Invoice as Invoice
    from hub.model.periods import local_time as local_time
    from hub.model.saved_lists import SavedList as SavedList
    from hub.model.units import MEDIA as MEDIA
    from hub.protocols.values import quantities_of as quantities_of
    from hub.readings.json import fault_json as fault_json
    from hub.readings.json import outcome_json as outcome_json
    from hub.readings.service import ReadingService as ReadingService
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
    from hub.sites.service import SiteService as SiteService
else:
    from hub._lazy import lazy_names

    __getattr__, __dir__ = lazy_names(__name__, __file__)
