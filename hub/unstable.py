"""NOT PROMISED: any name here may change or go in any release. Pin the hub's version to use one.

Bundled plugins share these with the hub's own commands, portal and server.
Most follow the site tables and the JSON documents, which are promised in their own right.
The same goes for the members that docs/reference.md leaves out, such as `Access.changes`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hub.access.editing.rows import Day as Day
    from hub.access.editing.rows import Name as Name
    from hub.access.editing.rows import Quantity as Quantity
    from hub.access.editing.rows import ReadingRow as ReadingRow
    from hub.access.editing.rows import SiteRows as SiteRows
    from hub.access.editing.rows import Time as Time
    from hub.access.editing.rows import Typed as Typed
    from hub.access.editing.rows import Words as Words
    from hub.alarms.reports import FailedMeter as FailedMeter
    from hub.alarms.reports import StillMeter as StillMeter
    from hub.billing.findings import causes_of as causes_of
    from hub.billing.reports import billed_json as billed_json
    from hub.billing.reports import check_json as check_json
    from hub.billing.reports import explanation_json as explanation_json
    from hub.billing.reports import invoice_json as invoice_json
    from hub.billing.reports import run_json as run_json
    from hub.billing.settlement_terms import due_date as due_date
    from hub.billing.settlement_terms import settlement_terms as settlement_terms
    from hub.billing.statement_archive import payer_comment as payer_comment
    from hub.billing.statement_archive import statement_names as statement_names
    from hub.billing.unit_prices import invoiced_in_another_unit as invoiced_in_another_unit
    from hub.billing.unit_prices import price_explanation as price_explanation
    from hub.corrections.reports import fault_json as fault_json
    from hub.corrections.reports import outcome_json as outcome_json
    from hub.corrections.swaps import NewMeter as NewMeter
    from hub.importing.wall_clock import find_zone as find_zone
    from hub.metering.reports import balance_json as balance_json
    from hub.metering.reports import consumption_json as consumption_json
    from hub.metering.reports import degree_days_json as degree_days_json
    from hub.metering.reports import reading_json as reading_json
    from hub.model.alarms import Threshold as Threshold
    from hub.model.errors import worded as worded
    from hub.model.invoices import Invoice as Invoice
    from hub.model.periods import local_time as local_time
    from hub.model.saved_lists import SavedList as SavedList
    from hub.model.units import MEDIA as MEDIA
    from hub.protocols.values import quantities_of as quantities_of
    from hub.server.transports.racing import until_one_ends as until_one_ends
else:
    from hub._lazy import lazy_names

    __getattr__, __dir__ = lazy_names(__name__, __file__)
