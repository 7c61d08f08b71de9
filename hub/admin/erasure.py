"""Erasing one person, or all of a customer's. Ids, days and figures stay, so sums are whole."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from hub.admin.customers import find_customer, list_customers, months_later, today
from hub.app.data_folder import DataFolder
from hub.billing.runs import snapshot
from hub.billing.runs.lifecycle import erase_payer, list_runs, run_bill
from hub.billing.runs.snapshot import ERASED_NAME
from hub.model.accounts import Actor, User
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text, TranslatableString, worded
from hub.store.database import StoreError

_STATE, _UNWIPED = "core.privacy", "unwiped"
# A plan's comments, and the line that says how to reach whoever issues the statements.
_COMMENT = re.compile(r"#.*")
_CONTACT = re.compile(r"""\b(contact\s*=\s*)(?:\"{3}.*?\"{3}|"(?:\\.|[^"\\])*"|'[^']*')""", re.S)


@dataclass(frozen=True, slots=True)
class Erased:
    occupants: int
    users: int
    # The numbers of the runs that lost names, and with them their issued files.
    runs: list[int]
    # What still tells of the person, for someone to look at.
    warnings: list[str]


def erase_occupant(hub: DataFolder, occupant_id: str, actor: Actor) -> Erased:
    """Erase one person. It checks no rights, and cannot run within a transaction or a snapshot."""
    store = hub.store
    with hub.transaction():
        site, customer_id = hub.site(), _customer_id(hub)
        rows = site.occupants.get(occupant_id, [])
        runs = [run for run in list_runs(hub) if occupant_id in run.scope.payers]
        if not rows and not runs:
            raise HubError(
                Text(
                    "there is no occupant '{id}'{hint}",
                    id=occupant_id,
                    hint=suggestion(occupant_id, site.occupants),
                )
            )
        users = [user for user in _users(hub, customer_id) if user.occupant == occupant_id]
        billed = chain(*(run_bill(hub, run.number).payers for run in runs))
        details = {d for p in billed if p.id == occupant_id for d in (p.name, p.email, p.address)}
        details |= _details(rows, users)
        logins = {user.name for user in users} | _former_logins(hub, customer_id, occupant_id)
        warnings = _mentions(site, {row.name for row in rows})
        _erase_rows(hub, site, [occupant_id], users, logins)
        author, text = _replacing_whole(details | logins), _replacing(details | logins)
        changed = erase_payer(hub, occupant_id, text)
        store.personal.rewrite_records(hub.customer, author, text)
        store.personal.rewrite_plans(hub.customer, _in_comments(text))
        store.personal.rewrite_logs(customer_id, author, text)
        store.personal.rewrite_alarms(customer_id, author, _replacing_whole(logins))
        # Not their logins, which may well be the id of a flat.
        store.personal.erase_state_about(hub.customer, occupant_id, _replacing(details))
        store.outbox.forget(customer_id, occupant_id, None)
        store.personal.rewrite_mail(customer_id, text)
        who = actor if author(actor.name) == actor.name else Actor(ERASED_NAME)
        store.audit.add(who, customer_id, "occupant.erase", occupant_id)
    return Erased(1, len(users), changed, warnings + finish_wiping(hub))


def erase_customer(hub: DataFolder) -> Erased:
    """Erase all a customer's people. Call it within a transaction, and `finish_wiping` after."""
    store, site, customer_id = hub.store, hub.site(), _customer_id(hub)
    users = _users(hub, customer_id)
    details = _details(chain(*site.occupants.values()), users)
    logins = {user.name for user in users} | _former_logins(hub, customer_id)
    warnings = _mentions(site, {row.name for row in chain(*site.occupants.values())})
    _erase_rows(hub, site, site.occupants.keys(), users, logins)
    runs = [run.number for run in list_runs(hub)]
    for number in runs:
        bill = run_bill(hub, number)
        for payer in bill.payers:
            bill = snapshot.without_person(bill, payer.id)
        bill = snapshot.with_reasons(bill, lambda _: ERASED_NAME)
        bill = replace(bill, provider=replace(bill.provider, contact=None))
        store.runs.erase(number, snapshot.encode(bill), now())
    # A reason may name anybody, or give a telephone number.
    store.personal.rewrite_records(hub.customer, lambda _: ERASED_NAME, lambda _: ERASED_NAME)
    comments = _in_comments(_replacing(details))
    store.personal.rewrite_plans(
        hub.customer, lambda plan: _CONTACT.sub(rf'\1"{ERASED_NAME}"', comments(plan))
    )
    store.personal.drop_logs(customer_id)
    store.personal.drop_state(hub.customer)
    store.personal.rewrite_alarms(customer_id, lambda _: ERASED_NAME, _replacing_whole(logins))
    store.personal.rewrite_mail(customer_id, _replacing(details | logins))
    store.personal.rewrite_logs(customer_id, _replacing_whole(logins), _replacing(details | logins))
    return Erased(len(site.occupants), len(users), runs, warnings)


def finish_wiping(hub: DataFolder) -> list[str]:
    """Clear the file of old copies, if an erasure has left any. Returns why it could not."""
    state = hub.state(_STATE)
    if (mark := state.get(_UNWIPED)) is None:
        return []
    try:
        hub.store.personal.wipe()
        with hub.transaction():
            # Another erasure may have come since.
            if state.get(_UNWIPED) == mark:
                del state[_UNWIPED]
    except StoreError as error:
        cause = Text(
            "old copies are still in the file ({cause}); `cemhub compact` removes them",
            cause=worded(error),
        )
        return [TranslatableString(cause)]
    return []


def _erase_rows(
    hub: DataFolder, site: Site, occupants: Collection[str], users: list[User], logins: set[str]
) -> None:
    rows = (
        replace(row, name=ERASED_NAME, email=None, address=None) if row.id in occupants else row
        for row in chain(*site.occupants.values())
    )
    erased = Site(
        chain(*site.places.values()),
        chain(*site.meters.values()),
        rows,
        chain(*site.heating_days.values()),
        chain(*site.advances.values()),
    )
    hub.store.sites.save(hub.customer, site, erased)
    for user in users:
        hub.store.outbox.forget(None, None, user.number)
        hub.store.accounts.remove(user)
    for login in logins:
        hub.store.accounts.forget_failed_logins(login.casefold())
    hub.store.uploads.forget(_customer_id(hub))
    state = hub.state(_STATE)
    state[_UNWIPED] = state.get(_UNWIPED, 0) + 1


def _customer_id(hub: DataFolder) -> str:
    return hub.chosen_customer() or ""


def _users(hub: DataFolder, customer_id: str) -> list[User]:
    return [user for user in hub.store.accounts.users() if user.customer == customer_id]


def _details(rows: Iterable[Occupant], users: Iterable[User]) -> set[str | None]:
    own = {detail for row in rows for detail in (row.name, row.email, row.address)}
    return own | {user.email for user in users}


def _former_logins(hub: DataFolder, customer_id: str, occupant_id: str | None = None) -> set[str]:
    """The names of removed users, but not those that are somebody else's by now."""
    whose = ".*" if occupant_id is None else f"occupant of {re.escape(occupant_id)}(?:, .*)?"
    described = hub.store.personal.accounts_on_record(customer_id)
    names = {found[1] for text in described if (found := re.fullmatch(rf"(\S+): {whose}", text))}
    return {name for name in names if not hub.store.accounts.named(name)}


def _replacing(details: Iterable[str | None]) -> Callable[[str], str]:
    """A function that erases each detail wherever it stands as whole words, in any case."""
    texts = sorted({text for text in details if text and text != ERASED_NAME}, key=len)
    if not texts:
        return lambda text: text
    longest_first = "|".join(map(re.escape, reversed(texts)))
    pattern = re.compile(rf"(?<!\w)(?:{longest_first})(?!\w)", re.I)
    return lambda text: pattern.sub(ERASED_NAME, text)


def _replacing_whole(names: Iterable[str | None]) -> Callable[[str], str]:
    folded = {name.casefold() for name in names if name}
    return lambda name: ERASED_NAME if name.casefold() in folded else name


def _in_comments(rewrite: Callable[[str], str]) -> Callable[[str], str]:
    return lambda plan: _COMMENT.sub(lambda comment: rewrite(comment[0]), plan)


def _mentions(site: Site, names: set[str]) -> list[str]:
    without = _replacing(names)
    return [
        TranslatableString(
            Text("the name of place '{id}' holds an erased name; import another", id=place_id)
        )
        for place_id, rows in site.places.items()
        if any(row.name and without(row.name) != row.name for row in rows)
    ]


def erase_expired(hub: DataFolder) -> Iterator[str]:
    """Give notice a month ahead, and erase on the day. Yields each customer that it erased."""
    hub.store.uploads.forget_old()
    hub.store.forms.forget_old()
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
            cause = Text(
                "the personal data of '{id}' could not be erased: {cause}",
                id=customer.id,
                cause=worded(error),
            )
            failures.append(str(cause))
    failures += finish_wiping(hub)
    if failures:
        raise HubError("\n".join(failures))


def _erase(hub: DataFolder, customer_id: str) -> bool:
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
