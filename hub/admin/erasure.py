"""Erasing one person, or all of a customer's. Ids, days and figures stay, so sums are whole.

An erasure is noted first, with the details to look for, and then done in short transactions.
One that is cut short is finished by the hourly job.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import orjson

from hub.admin.customers import find_customer, list_customers, months_later, today
from hub.app.data_folder import DataFolder
from hub.billing.runs import snapshot
from hub.billing.runs.lifecycle import erase_payer, list_runs, rewrite_bill, run_bill
from hub.billing.runs.snapshot import ERASED_NAME
from hub.model.accounts import Actor, User, grants_of
from hub.model.bills import Bill, PayerBill
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.places import PERSONAL_DETAILS, Occupant
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text, TranslatableString, worded
from hub.store.database import StoreError

_PENDING = "core.erasures"
# The count of the last erasure while it awaits its wipe, and of the last whose tables are rebuilt.
_STATE, _UNWIPED, _REBUILT = "core.privacy", "unwiped", "rebuilt"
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


@dataclass(frozen=True, slots=True)
class _Erasure:
    """An erasure that has begun. It is kept as JSON until it is done."""

    customer: str
    # None for all the customer's people.
    occupant: str | None
    details: list[str]
    logins: list[str]
    # The name and the address of whoever asked for it.
    actor: tuple[str, str | None]
    occupants: int
    users: int
    warnings: list[str]

    @property
    def key(self) -> str:
        return orjson.dumps([self.customer, self.occupant]).decode()

    def begin(self, hub: DataFolder) -> "_Erasure":
        """Note it, with the details of an earlier attempt. Call it within a transaction."""
        pending = hub.state(_PENDING)
        earlier = pending.get(self.key, {"details": [], "logins": []})
        whole = replace(
            self,
            details=sorted({*self.details, *earlier["details"]}),
            logins=sorted({*self.logins, *earlier["logins"]}),
        )
        pending[self.key] = asdict(whole)
        return whole

    def end(self, hub: DataFolder) -> bool:
        """Call it within a transaction. False if another process has ended it."""
        if hub.state(_PENDING).pop(self.key, None) is None:
            return False
        state = hub.state(_STATE)
        state[_UNWIPED] = max(state.get(_UNWIPED, 0), state.get(_REBUILT, 0)) + 1
        return True


def erase_occupant(hub: DataFolder, occupant_id: str, actor: Actor) -> Erased:
    """Erase one person. It checks no rights, and cannot run within a transaction or a snapshot.

    They have an id for each unit, so those of their name on the same statement go too.
    """
    same, others = _billed_together(hub, occupant_id)
    # Last, so that an attempt that was cut short still finds the others by this one's name.
    done = [_erase_id(hub, key, actor) for key in (*same, occupant_id)]
    warnings = [warning for erased in done for warning in erased.warnings]
    warnings += [
        TranslatableString(
            Text("occupant '{id}' is on the same statement under another name, and stays", id=key)
        )
        for key in others
    ]
    return Erased(
        len(done),
        sum(erased.users for erased in done),
        sorted({run for erased in done for run in erased.runs}),
        list(dict.fromkeys(warnings)) + finish_wiping(hub),
    )


def _billed_together(hub: DataFolder, occupant_id: str) -> tuple[list[str], list[str]]:
    """The other ids on a person's statement: those under their name, and the rest."""
    sites = hub.store.sites
    homes = sites.buildings_with(hub.customer, "occupant", occupant_id)
    occupants = sites.load_buildings(hub.customer, homes, ()).occupants
    own = occupants.get(occupant_id, [])
    heads = {occupant_id, *(row.billed_with for row in own if row.billed_with)}
    names = {row.name.casefold() for row in own}
    same: list[str] = []
    others: list[str] = []
    for key, rows in occupants.items():
        is_joint = key in heads or any(row.billed_with in heads for row in rows)
        if is_joint and key != occupant_id and rows[-1].name != ERASED_NAME:
            (same if all(row.name.casefold() in names for row in rows) else others).append(key)
    return same, others


def _erase_id(hub: DataFolder, occupant_id: str, actor: Actor) -> Erased:
    with hub.snapshot():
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
        billed = chain(*(run_bill(hub, run.number).payers for run in runs))
        details = {d for p in billed if p.id == occupant_id for d in _identifying(p)}
        logins = _former_logins(hub, customer_id, occupant_id)
    warnings = _mentions(site, {row.name for row in rows})
    with hub.store.short_transaction():
        users = hub.store.accounts.of_customer(customer_id, occupant_id)
        details |= _details(_erase_rows(hub, [occupant_id]), users)
        logins |= {user.name for user in users}
        found = list(filter(None, details)), list(logins), (actor.name, actor.address)
        erasure = _Erasure(customer_id, occupant_id, *found, 1, len(users), []).begin(hub)
        hub.store.outbox.forget(customer_id, occupant_id, None)
        hub.store.invitations.cancel(hub.customer, occupant_id)
        for user in users:
            if hub.store.accounts.revoke_grant(user):
                hub.store.outbox.forget(None, None, user.number)
            else:
                stays = Text("their login also opens another flat, so it stays")
                warnings.append(TranslatableString(stays))
    changed = _finish_occupant(hub, erasure, occupant_id)
    return Erased(1, len(users), changed, warnings)


def _finish_occupant(hub: DataFolder, erasure: _Erasure, occupant_id: str) -> list[int]:
    """Returns the runs that changed."""
    store, customer_id = hub.store, erasure.customer
    details, logins = erasure.details, erasure.logins
    author, text = _replacing_whole(details + logins), _replacing(details + logins)
    _forget_visits(hub, erasure)
    store.personal.rewrite_records(hub.customer, author, text)
    store.personal.rewrite_plans(hub.customer, _in_comments(text))
    store.personal.rewrite_logs(customer_id, author, text)
    store.personal.rewrite_alarms(customer_id, author, _replacing_whole(logins))
    # Not their logins, which may well be the id of a flat.
    store.personal.erase_state_about(hub.customer, occupant_id, _replacing(details))
    store.objections.erase(hub.customer, occupant_id, ERASED_NAME)
    changed = erase_payer(hub, occupant_id, text)
    # Until now, a run could still give their address.
    store.outbox.forget(customer_id, occupant_id, None)
    store.personal.rewrite_mail(customer_id, text)
    actor = Actor(*erasure.actor)
    with hub.transaction():
        if erasure.end(hub):
            who = actor if author(actor.name) == actor.name else Actor(ERASED_NAME)
            store.audit.add(who, customer_id, "occupant.erase", occupant_id)
    return changed


def erase_customer(hub: DataFolder, is_due: Callable[[], bool] = lambda: True) -> bool:
    """Erase all a customer's people, if `is_due` under the lock. Call `finish_wiping` after."""
    with hub.snapshot():
        site, customer_id = hub.site(), _customer_id(hub)
        users = _own_users(hub, customer_id)
        logins = {user.name for user in users} | _former_logins(hub, customer_id)
    rows = list(chain(*site.occupants.values()))
    found = list(filter(None, _details(rows, users))), list(logins), ("cemhub", None)
    warnings = _mentions(site, {row.name for row in rows})
    erasure = _Erasure(customer_id, None, *found, len(site.occupants), len(users), warnings)
    with hub.store.short_transaction():
        if not is_due():
            return False
        erasure = erasure.begin(hub)
    return _finish_customer(hub, erasure)


def _finish_customer(hub: DataFolder, erasure: _Erasure) -> bool:
    """False if another process was quicker."""
    store, customer_id = hub.store, erasure.customer
    details, logins = erasure.details, erasure.logins
    store.personal.remove_users({user.number for user in _own_users(hub, customer_id)})
    with store.short_transaction():
        # Those that are left have other customers, which they keep.
        for user in store.accounts.of_customer(customer_id):
            store.accounts.revoke_grant(user)
        store.invitations.cancel(hub.customer)
    for occupants in store.personal.occupants_by_building(hub.customer):
        with store.short_transaction():
            _erase_rows(hub, occupants)
    _forget_visits(hub, erasure)
    # A reason may name anybody, or give a telephone number.
    store.personal.rewrite_records(hub.customer, lambda _: ERASED_NAME, lambda _: ERASED_NAME)
    comments = _in_comments(_replacing(details))
    store.personal.rewrite_plans(
        hub.customer, lambda plan: _CONTACT.sub(rf'\1"{ERASED_NAME}"', comments(plan))
    )
    store.personal.drop_state(hub.customer)
    store.personal.rewrite_alarms(customer_id, lambda _: ERASED_NAME, _replacing_whole(logins))
    for run in list_runs(hub):
        rewrite_bill(hub, run.number, _without_people, even_if_same=True)
    store.personal.drop_logs(customer_id)
    text = _replacing(details + logins)
    store.personal.rewrite_mail(customer_id, text)
    store.personal.rewrite_logs(customer_id, _replacing_whole(logins), text)
    with hub.transaction():
        if not erasure.end(hub):
            return False
        contract = store.contracts.of(hub.customer)
        # Unless it has been renewed since the erasure began.
        if contract.last_day and contract.last_day < today():
            store.contracts.save(hub.customer, replace(contract, erased_at=now()))
        store.audit.add(Actor(*erasure.actor), customer_id, "customer.erase", customer_id)
        data = {name: getattr(erasure, name) for name in ("occupants", "users", "warnings")}
        hub.raise_event("privacy.erased", customer_id, data, customer=customer_id)
    return True


def _without_people(bill: Bill) -> Bill:
    for payer in bill.payers:
        bill = snapshot.without_person(bill, payer.id)
    bill = snapshot.with_reasons(bill, lambda _: ERASED_NAME)
    return replace(bill, provider=replace(bill.provider, contact=None))


def finish_wiping(hub: DataFolder) -> list[str]:
    """Clear the file of old copies, if an erasure has left any. Returns why it could not."""
    state = hub.state(_STATE)
    if (mark := state.get(_UNWIPED)) is None:
        return []
    try:
        # When a reader has held up the second step, the first is not done again.
        if state.get(_REBUILT) != mark:
            hub.store.personal.wipe()
            state[_REBUILT] = mark
        hub.store.personal.empty_log()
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


def _erase_rows(hub: DataFolder, occupant_ids: Collection[str]) -> list[Occupant]:
    """Erase occupants of one building. Returns their rows as they were."""
    sites = hub.store.sites
    found = (sites.buildings_with(hub.customer, "occupant", key) for key in occupant_ids)
    if not (home := next(filter(None, found), None)):
        return []
    site = sites.load_around(hub.customer, "place", *home)
    places = list(chain(*site.places.values()))
    rows = [row for key in occupant_ids for row in site.occupants.get(key, [])]
    cleared: dict[str, Any] = dict.fromkeys(PERSONAL_DETAILS)
    erased = (replace(row, name=ERASED_NAME, **cleared) for row in rows)
    sites.save(hub.customer, Site(places, occupants=rows), Site(places, occupants=erased))
    return rows


def _forget_visits(hub: DataFolder, erasure: _Erasure) -> None:
    hub.store.personal.forget_failed_logins({login.casefold() for login in erasure.logins})
    hub.store.uploads.forget(erasure.customer)


def _customer_id(hub: DataFolder) -> str:
    return hub.chosen_customer() or ""


def _own_users(hub: DataFolder, customer_id: str) -> list[User]:
    """The users who have no other customer."""
    users = hub.store.accounts.users()
    return [user for user in users if {one.customer for one in grants_of(user)} == {customer_id}]


def _details(rows: Iterable[Occupant], users: Iterable[User]) -> set[str | None]:
    own = {detail for row in rows for detail in _identifying(row)}
    return own | {user.email for user in users}


def _identifying(person: Occupant | PayerBill) -> set[str | None]:
    """The details to look for in free text. A short number would match other things too."""
    details = (getattr(person, name, None) for name in PERSONAL_DETAILS)
    return {person.name, *(d for d in details if d and not (d.isdigit() and len(d) < 8))}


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
    failures: list[str] = []
    pending = [_Erasure(**noted) for noted in _pending(hub)]
    for erasure in pending:
        with _noting_failure(erasure.customer, failures):
            own = hub.for_customer(erasure.customer)
            if erasure.occupant is not None:
                _finish_occupant(own, erasure, erasure.occupant)
            elif _finish_customer(own, erasure):
                yield erasure.customer
    begun = {erasure.customer for erasure in pending if erasure.occupant is None}
    for customer in list_customers(hub):
        day = customer.erase_on
        if day is None or customer.contract.erased_at or today() < months_later(day, -1):
            continue
        if today() < day:
            data, whose = {"day": str(day)}, customer.id
            hub.raise_event("privacy.erasure_due", whose, data, customer=whose, once=str(day))
        elif customer.id not in begun:
            with _noting_failure(customer.id, failures):
                is_due = partial(_is_due, hub, customer.id)
                if erase_customer(hub.for_customer(customer.id), is_due):
                    yield customer.id
    failures += finish_wiping(hub)
    if failures:
        raise HubError("\n".join(failures))


def _pending(hub: DataFolder) -> list[dict[str, Any]]:
    with hub.snapshot():
        return list(hub.state(_PENDING).values())


@contextmanager
def _noting_failure(customer_id: str, failures: list[str]) -> Iterator[None]:
    try:
        yield
    except HubError as error:
        cause = Text(
            "the personal data of '{id}' could not be erased: {cause}",
            id=customer_id,
            cause=worded(error),
        )
        failures.append(str(cause))


def _is_due(hub: DataFolder, customer_id: str) -> bool:
    # The contract may have been extended since the list was read.
    customer = find_customer(hub, customer_id)
    # Erasure cannot be undone, so a clock that has leapt ahead is not believed.
    believed = today(hub.store.clock.for_retention())
    day = customer.erase_on
    return not customer.contract.erased_at and day is not None and believed >= day
