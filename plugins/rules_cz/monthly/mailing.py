"""Mailing the monthly information, on request or by itself."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from hub import Hub, HubError, Language, Mail, Text, Undeliverable

from .information import Report, monthly_information

# The month's last readings need some days to arrive.
DAYS_AFTER_THE_MONTH = 3


def mail_reports(
    hub: Hub, building: str, reports: Sequence[Report], language: Language
) -> tuple[int, list[Text]]:
    """Mail each report to its address once.

    Returns how many were queued, and why others were not.
    """
    hub.require_mail()
    queued, faults = 0, []
    with hub.transaction():
        for report in reports:
            stay = report.stays[-1]
            month = f"{stay.days.last:%Y-%m}"
            subject = Text("Your consumption in {flat}, {month}", flat=stay.unit_name, month=month)
            mail = Mail(report.email or "", language.say(subject), report.message(language))
            whose = {"occupant": stay.payer, "building": building, "once": f"{stay.unit} {month}"}
            try:
                queued += hub.queue_mail(mail, "monthly", **whose)
            except Undeliverable:
                faults.append(Text("{payer} has no usable e-mail address", payer=stay.payer))
    return queued, faults


def mail_last_month(hub: Hub, today: date | None = None) -> Iterator[None]:
    """Mail last month's information, once for each building, where `mail_monthly` is set."""
    if not any(table.mail_monthly for table in hub.settings("rules_cz")):
        return
    settled = (today or datetime.now(UTC).date()) - timedelta(DAYS_AFTER_THE_MONTH)
    first = (settled.replace(day=1) - timedelta(1)).replace(day=1)
    faults = []
    for own in map(hub.for_customer, hub.customers()):
        done = own.customer_state("rules_cz")
        for building in own.buildings():
            if done.get(key := f"monthly {building}") == str(first):
                continue
            try:
                reports, _ = monthly_information(own, building, first)
                mail_reports(own, building, reports, hub.language())
                done[key] = str(first)
            except HubError as error:
                faults.append(Text("{name}: {cause}", name=building, cause=error.text))
            yield
    if faults:
        cause = Text(
            "{count} buildings' monthly information was not mailed; {first}",
            count=len(faults),
            first=faults[0],
        )
        raise HubError(cause)
