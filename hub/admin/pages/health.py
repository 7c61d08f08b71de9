"""How the transports, gateways, jobs, outbox and plugins are doing."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from socket import gethostname

from hub.alarms.outages import outage_cause
from hub.app.data_folder import DataFolder
from hub.app.health import job_states, plugin_states
from hub.app.outbox import mail_tables
from hub.mail.service import MailService
from hub.model.messages import now
from hub.model.notifications import Queued
from hub.model.periods import DAY
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.operator import operator_page, when
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table

EVENTS_SEARCHED = 2000
SENT_SHOWN = 500

_WORKS = Cell(badge=Text("working"), tone="good")
_FAILED = Cell(badge=Text("failed"), tone="bad")
_TRANSPORTS = {
    "up": _WORKS,
    "down": Cell(badge=Text("down"), tone="bad"),
    "standby": Cell(badge=Text("runs on another hub")),
    "starting": Cell(badge=Text("starting")),
}


@dataclass(frozen=True, slots=True)
class HealthSection:
    table: Table
    troubles: int


def _part(
    name: str, title: Text, headings: Sequence[Text], rows: list[Row], empty: Text
) -> HealthSection:
    """Each row's second cell is its state. Those in trouble go first."""

    def is_troubled(row: Row) -> bool:
        return isinstance(row[1], Cell) and row[1].tone in ("bad", "warning")

    ordered = sorted(rows, key=is_troubled, reverse=True)
    columns = [Column(headings[0]), Column(Text("State")), *map(Column, headings[1:])]
    if rows and len(rows[0]) > len(columns):
        columns.append(Column("", numeric=True, exported=False))
    table = Table(name, title, columns, ordered, empty=empty, page_size=25)
    return HealthSection(table, sum(map(is_troubled, rows)))


def health(page: Page) -> Reply:
    hub = page.access.operating()
    parts = [_transports(page, hub), _gateways(hub), _jobs(hub), _outbox(hub), _plugins(hub)]
    return page.render(
        "admin/health.html",
        parts=parts,
        mails=MailService(page.access).is_configured,
        mail_tables=mail_tables(hub),
        machine=gethostname() if hub.is_shared else None,
    )


def _cause(stored: object) -> Text | None:
    return outage_cause(str(stored)) if stored else None


def _transports(page: Page, hub: DataFolder) -> HealthSection:
    events = hub.store.streams.last_events(None, EVENTS_SEARCHED)
    causes = {e.subject: e.data.get("cause") for e in events if e.kind == "transport.down"}
    return _part(
        "transports",
        Text("Transports"),
        [Text("Transport"), Text("Since"), Text("Outages"), Text("Cause")],
        [
            [
                name,
                _TRANSPORTS[link["state"]],
                when(link["since"]),
                link["outages"],
                _cause(causes.get(name)) if link["state"] == "down" else None,
            ]
            for name, link in page.call.transports().items()
        ],
        Text("This hub runs no transport.")
        if hub.is_shared
        else Text("No transport is set up in hub.toml, so readings come only from files."),
    )


def _gateways(hub: DataFolder) -> HealthSection:
    alarms = hub.store.alarms.newest("active", None, None, 2**62)
    alarmed = {alarm.subject for alarm in alarms if alarm.kind == "gateway"}
    silent = Cell(badge=Text("silent"), tone="warning")
    return _part(
        "gateways",
        Text("Gateways"),
        [Text("Gateway"), Text("Last heard")],
        [
            [name, silent if name in alarmed or now() - heard > DAY else _WORKS, when(heard)]
            for name, heard in sorted(hub.store.alarms.gateways().items())
        ],
        Text("No gateway has heard anything yet."),
    )


def _jobs(hub: DataFolder) -> HealthSection:
    return _part(
        "jobs",
        Text("Scheduled jobs"),
        [Text("Job"), Text("Last success"), Text("Failed at"), Text("Cause")],
        [
            [
                job.name,
                _FAILED if job.failed_at else _WORKS,
                when(job.last_success),
                when(job.failed_at),
                _cause(job.cause),
            ]
            for job in job_states(hub)
        ],
        Text("No job has run yet."),
    )


def _outbox(hub: DataFolder) -> HealthSection:
    outbox = hub.store.outbox
    items = [
        *outbox.newest("failed", None),
        *outbox.newest("waiting", None),
        *islice(outbox.newest("sent", None), SENT_SHOWN),
    ]
    return _part(
        "outbox",
        Text("Outbox"),
        [Text("Recipient"), Text("Subject"), Text("Queued at"), Text("Cause")],
        [_queued(item) for item in items],
        Text("Nothing has been sent yet."),
    )


def _queued(item: Queued) -> Row:
    state = {
        "sent": Cell(badge=Text("sent"), tone="good"),
        "waiting": Cell(badge=Text("waiting"), tone="warning" if item.attempts else "plain"),
        "failed": _FAILED,
    }[item.state]
    stuck = state.tone in ("bad", "warning")
    again = Cell(Text("Try again"), "/hub/health/retry", post={"number": str(item.number)})
    cause = _cause(item.cause) if stuck else None
    return [item.recipient, state, item.subject, when(item.queued), cause, again if stuck else None]


def _plugins(hub: DataFolder) -> HealthSection:
    off = Cell(badge=Text("disabled"))
    return _part(
        "plugins",
        Text("Plugins"),
        [Text("Plugin"), Text("Version"), Text("Provides")],
        [
            [
                plugin.name,
                _FAILED if plugin.error else _WORKS if plugin.enabled else off,
                plugin.version,
                _cause(plugin.error) or ", ".join(plugin.provides),
            ]
            for plugin in plugin_states(hub)
        ],
        Text("There is nothing here yet."),
    )


def retry(page: Page) -> Reply:
    MailService(page.access).retry(Form(page).integer("number"))
    return page.redirect("/hub/health", Text("It will be tried again now."))


PAGES = [
    operator_page("/hub/health", health, cost=5),
    operator_page("/hub/health/retry", retry, method="POST"),
]
