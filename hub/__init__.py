"""CEM Hub's public API: all that a plugin or a script may import, besides `hub.protocols`.

A name is loaded on first use, so that `cemhub --help` pays for none of them.
"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hub.access.access import Access as Access
    from hub.access.links import send_password_reset as send_password_reset
    from hub.access.refusals import Refusal as Refusal
    from hub.access.rows import Day as Day
    from hub.access.rows import Name as Name
    from hub.access.rows import Quantity as Quantity
    from hub.access.rows import ReadingRow as ReadingRow
    from hub.access.rows import SiteRows as SiteRows
    from hub.access.rows import Time as Time
    from hub.access.rows import Typed as Typed
    from hub.access.rows import Words as Words
    from hub.access.sight import Sight as Sight
    from hub.alarms.reports import FailedMeter as FailedMeter
    from hub.alarms.reports import StillMeter as StillMeter
    from hub.alarms.reports import alarm_json as alarm_json
    from hub.billing.basis import Basis as Basis
    from hub.billing.corrected import CorrectedPayer as CorrectedPayer
    from hub.billing.errors import OptionError as OptionError
    from hub.billing.exporting import Exporter as Exporter
    from hub.billing.measure import Measure as Measure
    from hub.billing.plan import Id as Id
    from hub.billing.plan import Number as Number
    from hub.billing.reports import billed_json as billed_json
    from hub.billing.reports import check_json as check_json
    from hub.billing.reports import explanation_json as explanation_json
    from hub.billing.reports import invoice_json as invoice_json
    from hub.billing.reports import run_json as run_json
    from hub.billing.rules import Charge as Charge
    from hub.billing.rules import Rule as Rule
    from hub.billing.rules import in_proportion as in_proportion
    from hub.billing.rules import part_of as part_of
    from hub.billing.rules import priced as priced
    from hub.cli.buses import bus_options as bus_options
    from hub.cli.buses import chosen_bus as chosen_bus
    from hub.cli.context import json_option as json_option
    from hub.cli.context import pass_hub as pass_hub
    from hub.cli.context import period_options as period_options
    from hub.cli.decoding import show_decoded as show_decoded
    from hub.cli.output import show_json as show_json
    from hub.cli.output import show_table as show_table
    from hub.cli.output import warn as warn
    from hub.corrections.reports import fault_json as fault_json
    from hub.corrections.reports import outcome_json as outcome_json
    from hub.corrections.swaps import NewMeter as NewMeter
    from hub.hookspecs import hookimpl as hookimpl
    from hub.ingest.decoding import DecodeContext as DecodeContext
    from hub.ingest.decoding import Heard as Heard
    from hub.ingest.decoding import MessageDecoder as MessageDecoder
    from hub.ingest.import_types import ImportOptions as ImportOptions
    from hub.ingest.import_types import ImportReport as ImportReport
    from hub.ingest.import_types import Precedence as Precedence
    from hub.ingest.import_types import ReadingBatch as ReadingBatch
    from hub.ingest.import_types import ReadingSource as ReadingSource
    from hub.ingest.import_types import SiteRow as SiteRow
    from hub.ingest.importing import Imported as Imported
    from hub.ingest.importing import Importer as Importer
    from hub.ingest.importing import import_files as import_files
    from hub.ingest.wall_clock import find_zone as find_zone
    from hub.metering.consumption import meter_consumption as meter_consumption
    from hub.metering.heating_days import heating_days as heating_days
    from hub.metering.measurements import Measurements as Measurements
    from hub.metering.outdoor import outdoor_temperature as outdoor_temperature
    from hub.metering.reports import balance_json as balance_json
    from hub.metering.reports import consumption_json as consumption_json
    from hub.metering.reports import degree_days_json as degree_days_json
    from hub.metering.reports import reading_json as reading_json
    from hub.metering.reports import warnings_json as warnings_json
    from hub.metering.use import indicated_use as indicated_use
    from hub.model.addresses import Address as Address
    from hub.model.alarms import Alarm as Alarm
    from hub.model.alarms import Threshold as Threshold
    from hub.model.bills import Allocation as Allocation
    from hub.model.bills import Bill as Bill
    from hub.model.bills import Chart as Chart
    from hub.model.bills import DeviceUse as DeviceUse
    from hub.model.bills import Figure as Figure
    from hub.model.bills import Line as Line
    from hub.model.bills import Part as Part
    from hub.model.bills import PayerBill as PayerBill
    from hub.model.bills import ServiceBill as ServiceBill
    from hub.model.bills import Stay as Stay
    from hub.model.bindings import Claim as Claim
    from hub.model.cells import text_cell as text_cell
    from hub.model.changes import Author as Author
    from hub.model.errors import HubError as HubError
    from hub.model.errors import InputError as InputError
    from hub.model.errors import Problem as Problem
    from hub.model.errors import suggest as suggest
    from hub.model.invoices import Invoice as Invoice
    from hub.model.language import Language as Language
    from hub.model.messages import Event as Event
    from hub.model.messages import Message as Message
    from hub.model.messages import Reception as Reception
    from hub.model.meters import Meter as Meter
    from hub.model.meters import Status as Status
    from hub.model.names import key_name as key_name
    from hub.model.names import unit_symbol as unit_symbol
    from hub.model.notifications import Mail as Mail
    from hub.model.notifications import Notification as Notification
    from hub.model.notifications import Notifier as Notifier
    from hub.model.notifications import Queued as Queued
    from hub.model.notifications import Undeliverable as Undeliverable
    from hub.model.numbers import apportion as apportion
    from hub.model.numbers import rounded as rounded
    from hub.model.periods import Period as Period
    from hub.model.places import Place as Place
    from hub.model.saved_lists import SavedList as SavedList
    from hub.model.series import Series as Series
    from hub.model.settings import DataPath as DataPath
    from hub.model.settings import Document as Document
    from hub.model.settings import Settings as Settings
    from hub.model.site import Site as Site
    from hub.model.text import Fact as Fact
    from hub.model.text import Finding as Finding
    from hub.model.text import Text as Text
    from hub.model.units import MEDIA as MEDIA
    from hub.model.units import conversion as conversion
    from hub.model.units import parse_unit as parse_unit
    from hub.protocols.values import quantities_of as quantities_of
    from hub.runtime.alarms import clear_alarm as clear_alarm
    from hub.runtime.alarms import raise_alarm as raise_alarm
    from hub.runtime.hub import Hub as Hub
    from hub.runtime.mail import Mailed as Mailed
    from hub.runtime.mail import mail_is_configured as mail_is_configured
    from hub.runtime.mail import queue_mail as queue_mail
    from hub.server.following import Follower as Follower
    from hub.server.jobs import Job as Job
    from hub.server.lines import BusLine as BusLine
    from hub.server.lines import open_line as open_line
    from hub.server.link import Link as Link
    from hub.server.link import Transport as Transport
    from hub.server.mqtt import consume_mqtt as consume_mqtt
    from hub.server.mqtt import mqtt_client as mqtt_client
    from hub.server.polling import Poller as Poller
    from hub.server.polling import PollFailed as PollFailed
    from hub.server.remote import RemoteApi as RemoteApi
    from hub.server.remote import RemoteError as RemoteError
    from hub.server.serial import open_serial as open_serial
    from hub.server.settings import ApiUrl as ApiUrl
    from hub.server.settings import BusSettings as BusSettings
    from hub.server.settings import MqttSettings as MqttSettings
    from hub.server.settings import Secret as Secret
    from hub.server.settings import TransportSettings as TransportSettings
    from hub.server.udp import listen_udp as listen_udp
    from hub.server.webhooks import WebhookReply as WebhookReply
    from hub.server.webhooks import WebhookRequest as WebhookRequest
    from hub.server.webhooks import serve_webhook as serve_webhook
    from hub.store.streams import NewReading as NewReading
    from hub.web.routes import EVERY_ROLE as EVERY_ROLE
    from hub.web.routes import STAFF as STAFF
    from hub.web.routes import Api as Api
    from hub.web.routes import Call as Call
    from hub.web.routes import Reply as Reply
    from hub.web.routes import Route as Route
else:

    @cache
    def _homes():
        # Read from the imports above, so that the list stands in one place.
        tree = ast.parse(Path(__file__).read_text(encoding="utf-8"))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        return {name.name: node.module for node in imports for name in node.names if name.asname}

    def __getattr__(name):
        if name == "__all__":
            return sorted(_homes())
        if name not in _homes():
            raise AttributeError(f"module 'hub' has no attribute '{name}'")
        return getattr(import_module(_homes()[name]), name)

    def __dir__():
        return sorted(_homes())
