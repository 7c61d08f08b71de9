"""Publishing a month in the portal and mailing it. Nothing here checks rights."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from hub.app.data_folder import DataFolder
from hub.app.outbox import mail_is_configured, queue_mail
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.language import Language
from hub.model.messages import now
from hub.model.monthly import MonthlyReport
from hub.model.notifications import MONTHLY, Mail
from hub.model.periods import ONE_DAY, Period, local, next_month
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text

# The month's last readings need some days to arrive.
DAYS_AFTER_THE_MONTH = 3
HOOK = "register_monthly_reports"


def first_day(month: str) -> date:
    """Of a month that is written YYYY-MM."""
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", month):
        raise HubError(Text("write the month like 2025-03"), field="month")
    return date.fromisoformat(f"{month}-01")


def latest_month() -> str:
    """The last one whose readings have had time to arrive."""
    settled = local(now(), ZoneInfo(DEFAULT_TIMEZONE)).date() - timedelta(DAYS_AFTER_THE_MONTH)
    return f"{settled.replace(day=1) - ONE_DAY:%Y-%m}"


def reports_of(
    hub: DataFolder,
    building: str,
    month: str,
    units: Collection[str] | None = None,
    days: Period | None = None,
) -> list[MonthlyReport]:
    """They are worked out on each call, so they follow late and corrected readings."""
    if not (reporters := hub.plugins.collect(HOOK)):
        raise HubError(Text("no enabled plugin works out the monthly information"))
    return list(reporters[0](hub, building, first_day(month), units, days))


def publish(
    hub: DataFolder, building: str, month: str, reports: Sequence[MonthlyReport], language: Language
) -> list[str]:
    """Publish a month, and mail each report once. Returns the occupant of each new mail."""
    queued = []
    with hub.transaction():
        hub.store.monthly.publish(hub.customer, building, month)
        people = hub.store.sites.load_people(hub.customer, [building]).occupants
        # The outbox forgets what it has sent, and the record of delivery does not.
        notices = hub.store.occupant_notices.of(hub.customer, people, month)
        mailed = {key for key, own in notices.items() if any(n.channel == "email" for n in own)}
        for report in reports if mail_is_configured(hub) else ():
            if report.occupant in mailed:
                continue
            row = people[report.occupant][-1] if report.occupant in people else None
            if row is None or row.delivery == "paper" or not is_address(row.email or ""):
                continue
            subject = Text(
                "Your consumption in {flat}, {month}", flat=report.unit_name, month=month
            )
            mail = Mail(row.email or "", language.say(subject), report.message(language))
            if queue_mail(hub, mail, MONTHLY, row.id, building, f"{report.unit} {month}"):
                queued.append(row.id)
    return queued


def publish_due(hub: DataFolder) -> Iterator[None]:
    """The job: publish each month of the buildings for which it is started, missed ones too."""
    faults = []
    for own in map(hub.for_customer, hub.customers() if hub.plugins.collect(HOOK) else ()):
        schedule = own.store.monthly.schedule(own.customer)
        published = own.store.monthly.published(own.customer, schedule)
        for building, since in schedule.items():
            try:
                for month in _months_since(since):
                    if month not in published[building]:
                        reports = reports_of(own, building, month)
                        publish(own, building, month, reports, hub.language())
                        yield
            except HubError as error:
                faults.append(Text("{name}: {cause}", name=building, cause=error.text))
    if faults:
        raise unpublished(faults)


def unpublished(faults: Sequence[Text]) -> HubError:
    cause = Text(
        "{count} buildings' monthly information was not published; {first}",
        count=len(faults),
        first=faults[0],
    )
    return HubError(cause)


def _months_since(month: str) -> Iterator[str]:
    while month <= latest_month():
        yield month
        month = f"{next_month(first_day(month)):%Y-%m}"
