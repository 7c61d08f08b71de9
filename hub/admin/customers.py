"""Customers and their contracts. These check no rights: they are an operator's."""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import date
from zoneinfo import ZoneInfo

from hub.app.config import MAX_MONTHS_KEPT
from hub.app.data_folder import DataFolder
from hub.model.accounts import Actor
from hub.model.errors import HubError
from hub.model.field_names import FieldName
from hub.model.messages import now
from hub.model.periods import ONE_DAY, local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text
from hub.store.contracts import Contract

MAX_TEXT_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Customer:
    id: str
    contract: Contract
    buildings: tuple[str, ...]
    # The first day on which its personal data may no longer be kept.
    erase_on: date | None


class ErasureDueError(HubError):
    """A refusal to erase personal data too soon.

    With this end of the contract, the personal data would go without a month's notice.
    """


def list_customers(hub: DataFolder) -> list[Customer]:
    with hub.store.snapshot():
        return [_customer(hub, *pair) for pair in hub.store.sites.customers().items()]


def find_customer(hub: DataFolder, customer_id: str) -> Customer:
    return _customer(hub, customer_id, hub.store.sites.customer(customer_id))


def add_customer(hub: DataFolder, customer_id: str, name: str | None, actor: Actor) -> Customer:
    _check_text("id", customer_id)
    with hub.transaction():
        if customer_id in hub.store.sites.customers():
            raise HubError(Text("there is a customer '{id}' already", id=customer_id), field="id")
        hub.store.sites.customer(customer_id, create=True)
        hub.store.audit.add(actor, customer_id, "customer.add", customer_id)
        if name:
            name_customer(hub, customer_id, name, actor)
        return find_customer(hub, customer_id)


def name_customer(hub: DataFolder, customer_id: str, name: str, actor: Actor) -> Customer:
    _check_text("name", name)
    with hub.transaction():
        number = hub.store.sites.customer(customer_id)
        hub.store.contracts.save(number, replace(hub.store.contracts.of(number), name=name))
        hub.store.audit.add(actor, customer_id, "customer.name", customer_id)
        return find_customer(hub, customer_id)


def set_contract_end(
    hub: DataFolder,
    customer_id: str,
    last_day: date | None,
    actor: Actor,
    *,
    keep_months: int | None = None,
    even_if_due: bool = False,
) -> Customer:
    """Set or clear the last day of a customer's contract.

    With no `last_day` the contract runs on. `keep_months` is a term agreed for this customer.
    """
    if last_day and not 1970 <= last_day.year < 2200:
        raise HubError(Text("{day} is not within 1970 to 2199", day=last_day), field="last_day")
    if not 0 <= (keep_months or 0) <= MAX_MONTHS_KEPT:
        raise HubError(
            Text("personal data is kept for 0 to {most} months", most=MAX_MONTHS_KEPT),
            field="keep_months",
        )
    with hub.transaction():
        number = hub.store.sites.customer(customer_id)
        name = hub.store.contracts.of(number).name
        hub.store.contracts.save(number, Contract(name, last_day, keep_months))
        customer = find_customer(hub, customer_id)
        # A mistyped year must not erase a whole customer overnight.
        if customer.erase_on and is_due_soon(customer) and not even_if_due:
            raise ErasureDueError(
                Text(
                    "the personal data of '{id}' would be due for erasure on {erase_on}, with"
                    " less than a month's notice",
                    id=customer_id,
                    erase_on=customer.erase_on,
                ),
                field="even_if_due",
            )
        hub.store.audit.add(actor, customer_id, "customer.end", str(last_day or "none"))
    return customer


def is_due_soon(customer: Customer) -> bool:
    """Whether its personal data goes with less than a month's notice."""
    return customer.erase_on is not None and months_later(customer.erase_on, -1) < today()


def today(instant: int | None = None) -> date:
    return local(instant or now(), ZoneInfo(DEFAULT_TIMEZONE)).date()


def months_later(day: date, months: int) -> date:
    """The same day of that month, or else its last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _customer(hub: DataFolder, customer_id: str, number: int) -> Customer:
    contract, months = hub.store.contracts.of(number), hub.config.settings.privacy.keep_months
    if contract.keep_months is not None:
        months = contract.keep_months
    erase_on = contract.last_day and months_later(contract.last_day, months) + ONE_DAY
    return Customer(customer_id, contract, tuple(hub.store.sites.buildings(number)), erase_on)


def _check_text(field: str, text: str) -> None:
    if not (0 < len(text) <= MAX_TEXT_LENGTH and text.isprintable() and text == text.strip()):
        raise HubError(
            Text(
                "a customer's {field} is 1 to {most} printable characters, with no space"
                " at either end",
                field=FieldName(field, field),
                most=MAX_TEXT_LENGTH,
            ),
            field=field,
        )
