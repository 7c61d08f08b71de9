"""Erasing a customer's personal data when its term after the contract has run out."""

from collections.abc import Iterator
from dataclasses import replace

from hub.model.accounts import Actor
from hub.model.errors import HubError
from hub.model.messages import now
from hub.privacy.customers import find_customer, list_customers, months_later, today
from hub.privacy.erasure import erase_customer, finish_wiping
from hub.runtime.hub import Hub


def erase_expired(hub: Hub) -> Iterator[str]:
    """Give notice a month ahead, and erase on the day. Yields each customer that it erased."""
    hub.store.uploads.forget_old()
    failures = []
    for customer in list_customers(hub):
        day = customer.erase_on
        if day is None or customer.contract.erased_at or today() < months_later(day, -1):
            continue
        if today() < day:
            data, whose = {"day": str(day)}, customer.id
            hub.raise_event("privacy.erasure_due", whose, data, customer=whose, once=str(day))
            continue
        try:
            if _erase(hub.for_customer(customer.id), customer.id):
                yield customer.id
        except HubError as error:
            failures.append(f"the personal data of '{customer.id}' could not be erased: {error}")
    failures += finish_wiping(hub)
    if failures:
        raise HubError("\n".join(failures))


def _erase(hub: Hub, customer_id: str) -> bool:
    with hub.transaction():
        # The contract may have been extended since the list was read.
        customer = find_customer(hub, customer_id)
        # Erasure cannot be undone, so a clock that has leapt ahead is not believed.
        believed = today(hub.store.clock.for_retention())
        if customer.contract.erased_at or not customer.erase_on or believed < customer.erase_on:
            return False
        erased = erase_customer(hub)
        hub.store.contracts.save(hub.customer, replace(customer.contract, erased_at=now()))
        hub.store.audit.add(Actor("cemhub"), customer_id, "customer.erase", customer_id)
        data = {"occupants": erased.occupants, "users": erased.users, "warnings": erased.warnings}
        hub.raise_event("privacy.erased", customer_id, data, customer=customer_id)
    return True
