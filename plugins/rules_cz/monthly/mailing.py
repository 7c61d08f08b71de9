"""The setting `mail_monthly`, which starts the monthly information in every building."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

from hub import Hub, HubError, Text

from .information import monthly_information

# The month's last readings need some days to arrive.
DAYS_AFTER_THE_MONTH = 3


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
                own.require_mail()
                reports, _ = monthly_information(own, building, first)
                own.publish_month(building, f"{first:%Y-%m}", reports, hub.language())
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
