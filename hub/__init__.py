"""CEM Hub's public API. docs/reference/public-api.md lists these names and their members."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hub.auth.access import Access as Access
    from hub.auth.building_view import BuildingView as BuildingView
    from hub.auth.errors import HttpError as HttpError
    from hub.billing.delivery.exporters import Exporter as Exporter
    from hub.billing.keys.basis import Basis as Basis
    from hub.billing.keys.measure import Measure as Measure
    from hub.billing.plan import PlanId as PlanId
    from hub.billing.plan import PlanNumber as PlanNumber
    from hub.billing.plan_errors import OptionError as OptionError
    from hub.billing.price_lists import PriceLists as PriceLists
    from hub.billing.rules import ONE_PERIOD as ONE_PERIOD
    from hub.billing.rules import Charge as Charge
    from hub.billing.rules import Rule as Rule
    from hub.billing.rules import RuleForm as RuleForm
    from hub.billing.rules import in_proportion as in_proportion
    from hub.billing.rules import part_of as part_of
    from hub.billing.runs.corrected import CorrectedPayer as CorrectedPayer
    from hub.cli.buses import bus_options as bus_options
    from hub.cli.buses import chosen_bus as chosen_bus
    from hub.cli.context import pass_hub as pass_hub
    from hub.devices.cli.decode import show_decoded as show_decoded
    from hub.devices.decoding import DecodeContext as DecodeContext
    from hub.devices.decoding import DeviceFrame as DeviceFrame
    from hub.devices.decoding import MessageDecoder as MessageDecoder
    from hub.facade import Hub as Hub
    from hub.hookspecs import Job as Job
    from hub.hookspecs import hookimpl as hookimpl
    from hub.metering.consumption import Consumption as Consumption
    from hub.metering.measurements import Measurements as Measurements
    from hub.model.address_formats import AddressFormat as AddressFormat
    from hub.model.addresses import Address as Address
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
    from hub.model.changes import Author as Author
    from hub.model.csv_escaping import text_cell as text_cell
    from hub.model.display_names import key_name as key_name
    from hub.model.display_names import unit_symbol as unit_symbol
    from hub.model.errors import HubError as HubError
    from hub.model.errors import InputError as InputError
    from hub.model.errors import Problem as Problem
    from hub.model.field_names import FieldName as FieldName
    from hub.model.language import Language as Language
    from hub.model.messages import Event as Event
    from hub.model.messages import Message as Message
    from hub.model.messages import Reception as Reception
    from hub.model.meters import Meter as Meter
    from hub.model.meters import Reading as Reading
    from hub.model.meters import Status as Status
    from hub.model.notifications import Mail as Mail
    from hub.model.notifications import Notification as Notification
    from hub.model.notifications import Notifier as Notifier
    from hub.model.notifications import Undeliverable as Undeliverable
    from hub.model.periods import Period as Period
    from hub.model.places import Place as Place
    from hub.model.rounding import apportion as apportion
    from hub.model.rounding import rounded as rounded
    from hub.model.series import Series as Series
    from hub.model.settings import DataPath as DataPath
    from hub.model.settings import Document as Document
    from hub.model.settings import Settings as Settings
    from hub.model.site import Site as Site
    from hub.model.suggestions import suggest as suggest
    from hub.model.suggestions import suggestion as suggestion
    from hub.model.text import Fact as Fact
    from hub.model.text import Finding as Finding
    from hub.model.text import Text as Text
    from hub.model.units import conversion as conversion
    from hub.model.units import parse_unit as parse_unit
    from hub.server.link import Link as Link
    from hub.server.link import Transport as Transport
    from hub.server.transports.following import Follower as Follower
    from hub.server.transports.http_client import RemoteApi as RemoteApi
    from hub.server.transports.http_client import RemoteError as RemoteError
    from hub.server.transports.lines import BusLine as BusLine
    from hub.server.transports.lines import open_line as open_line
    from hub.server.transports.mqtt import consume_mqtt as consume_mqtt
    from hub.server.transports.mqtt import mqtt_client as mqtt_client
    from hub.server.transports.polling import Poller as Poller
    from hub.server.transports.polling import PollFailed as PollFailed
    from hub.server.transports.serial import open_serial as open_serial
    from hub.server.transports.settings import ApiUrl as ApiUrl
    from hub.server.transports.settings import BusSettings as BusSettings
    from hub.server.transports.settings import MqttSettings as MqttSettings
    from hub.server.transports.settings import Secret as Secret
    from hub.server.transports.settings import TransportSettings as TransportSettings
    from hub.server.transports.udp import listen_udp as listen_udp
    from hub.server.transports.webhook_handlers import WebhookReply as WebhookReply
    from hub.server.transports.webhook_handlers import WebhookRequest as WebhookRequest
    from hub.server.transports.webhooks import serve_webhook as serve_webhook
    from hub.sites.importing.importers import Importer as Importer
    from hub.sites.importing.importers import ImportOptions as ImportOptions
    from hub.sites.importing.importers import Precedence as Precedence
    from hub.sites.importing.importers import ReadingBatch as ReadingBatch
    from hub.sites.importing.importers import ReadingSource as ReadingSource
    from hub.sites.importing.importers import SiteRow as SiteRow
    from hub.sites.importing.report import Imported as Imported
    from hub.sites.importing.report import ImportReport as ImportReport
    from hub.sites.importing.wall_clock import find_zone as find_zone
    from hub.store.site_meters import SiteMeters as SiteMeters
    from hub.store.streams import NewReading as NewReading
    from hub.terminal.options import help_section as help_section
    from hub.terminal.options import json_option as json_option
    from hub.terminal.options import language_option as language_option
    from hub.terminal.options import period_options as period_options
    from hub.terminal.output import show_json as show_json
    from hub.terminal.output import show_table as show_table
    from hub.terminal.output import warn as warn
    from hub.web.routes import EVERY_ROLE as EVERY_ROLE
    from hub.web.routes import STAFF as STAFF
    from hub.web.routes import Api as Api
    from hub.web.routes import Call as Call
    from hub.web.routes import Reply as Reply
    from hub.web.routes import Route as Route
    from hub.web.ui.form_marks import FormField as FormField
    from hub.web.ui.form_marks import FormGroup as FormGroup

    # The names of version 0.1.0.
    Heard = DeviceFrame
    Refusal = HttpError
    Sight = BuildingView
else:
    from hub._lazy import lazy_names

    __getattr__, __dir__ = lazy_names(__name__, __file__)
