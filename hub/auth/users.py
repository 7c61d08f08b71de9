"""Adding, changing and removing users."""

import re
from collections.abc import Iterator

from hub.auth.passwords import hash_password
from hub.auth.tokens import issue_token
from hub.model.accounts import (
    Actor,
    Grant,
    Scope,
    Token,
    TokenKind,
    User,
    acting_for,
    grants_of,
)
from hub.model.email_addresses import is_address
from hub.model.errors import FieldErrors, HubError
from hub.model.periods import DAY
from hub.model.suggestions import suggestion
from hub.model.text import Text, joined
from hub.store.store import Store

# Points a second. With fewer, the portal's pages would be refused.
MIN_WORKING_RATE = 5
MAX_TOKEN_DAYS = 3660

NAME = re.compile(r"\w[\w.@+-]{0,99}")


def find_user(store: Store, name: str) -> User:
    """The user of this name. For the operator only: the error suggests other users' names."""
    if user := store.accounts.named(name):
        return user
    known = [user.name for user in store.accounts.users()]
    raise HubError(Text("there is no user '{name}'{hint}", name=name, hint=suggestion(name, known)))


def add_user(store: Store, user: User, password: str | None, actor: Actor) -> User:
    """Add a user.

    With no password the user cannot log in until one is set, but can be given tokens.
    """
    hashed = None if password is None else hash_password(password)
    with store.transaction():
        validate_user(store, user)
        store.accounts.save(user)
        user = find_user(store, user.name)
        if hashed:
            store.accounts.set_password_hash(user, hashed)
        if user.role == "operator":
            store.accounts.revoke_all("setup")
        store.audit.add(actor, user.customer, "user.add", described(user))
    return user


def change_user(store: Store, user: User, actor: Actor) -> None:
    """Save a changed user. The change holds from the user's next call on."""
    with store.transaction():
        validate_user(store, user)
        before = store.accounts.numbered(user.number)
        if before and (user.disabled or user.email != before.email):
            # A link that went to the old address must not open the account.
            _revoke(store, user, ("password", "session") if user.disabled else ("password",))
        store.accounts.save(user)
        _keep_an_operator(store, user, actor)
        store.audit.add(actor, user.customer, "user.change", described(user))


def grant_customer(store: Store, name: str, grant: Grant, actor: Actor) -> User:
    """Give a manager rights at a customer, in place of any that they had there."""
    with store.transaction():
        if (user := find_user(store, name)).role != "manager":
            raise HubError(Text("only a manager can be given another customer"))
        user = acting_for(store.accounts.add_grant(user, grant), grant.customer)
        validate_user(store, user)
        store.audit.add(actor, grant.customer, "user.change", described(user))
    return user


def revoke_customer(store: Store, name: str, customer: str, actor: Actor) -> None:
    """Take all of a user's rights at one of their several customers."""
    with store.transaction():
        user = at_customer(find_user(store, name), customer)
        if all(grant.customer == customer for grant in user.other_grants):
            raise HubError(Text("this is the account's only customer; remove the account instead"))
        for own in store.accounts.of_customer(customer):
            if own.number == user.number:
                store.accounts.revoke_grant(own)
        store.audit.add(actor, customer, "user.revoke", user.name)


def at_customer(user: User, customer: str) -> User:
    """The user with their rights at a customer. Raises HubError if they have none there."""
    if (user := acting_for(user, customer)).customer != customer:
        cause = Text("'{name}' has no rights at the customer '{id}'", name=user.name, id=customer)
        raise HubError(cause, field="customer")
    return user


def remove_user(store: Store, user: User, actor: Actor) -> None:
    with store.transaction():
        store.accounts.remove(user)
        _keep_an_operator(store, user, actor)
        for customer in {grant.customer for grant in grants_of(user)} or [None]:
            store.audit.add(actor, customer, "user.remove", user.name)


def set_password(store: Store, user: User, password: str, actor: Actor) -> None:
    """Set a user's password.

    It also ends all that the old password opened, but not the tokens issued for programs.
    """
    hashed = hash_password(password)
    with store.transaction():
        store.accounts.set_password_hash(user, hashed)
        for token in store.accounts.tokens(user):
            if token.kind != "api" or token.label == "login":
                store.accounts.revoke(token.number)
        store.accounts.forget_failed_logins(user.name.casefold())
        store.audit.add(actor, user.customer, "user.password", user.name)


def add_api_token(
    store: Store,
    user: User,
    scope: Scope,
    days: int,
    label: str | None,
    actor: Actor,
    customer: str | None = None,
) -> tuple[str, Token]:
    """Issue a token. With `customer` it is for that one alone of the user's several."""
    customer = customer if user.other_grants else None
    user = at_customer(user, customer) if customer else user
    if not 1 <= days <= MAX_TOKEN_DAYS:
        raise HubError(Text("the days must be from 1 to {most}", most=MAX_TOKEN_DAYS), field="days")
    with store.transaction():
        secret, issued = issue_token(store, user, "api", days * DAY, scope, label, customer)
        subject = f"{issued.number} of {user.name}, to {scope}"
        store.audit.add(actor, user.customer, "token.add", subject)
    return secret, issued


def revoke_token(store: Store, number: int, actor: Actor) -> None:
    with store.transaction():
        if not store.accounts.revoke(number):
            raise HubError(Text("there is no token {number}", number=str(number)))
        store.audit.add(actor, None, "token.revoke", str(number))


def _revoke(store: Store, user: User, kinds: tuple[TokenKind, ...]) -> None:
    for token in store.accounts.tokens(user):
        if token.kind in kinds:
            store.accounts.revoke(token.number)


def _keep_an_operator(store: Store, changed: User, actor: Actor) -> None:
    """Refuse a change that leaves no operator.

    Whoever is at the terminal can always make another, so only the web is held to this.
    """
    if changed.role != "operator" or actor.address is None:
        return
    if not any(
        user.role == "operator"
        and not user.disabled
        and not 0 < (user.rate or 0) < MIN_WORKING_RATE
        and store.accounts.password_hash(user)
        for user in store.accounts.users()
    ):
        raise HubError(Text("this would lock out the last operator who can log in"))


def described(user: User) -> str:
    """A user's description, for lists and the audit log.

    An erasure finds former users by this wording.
    """
    visibility = {
        "operator": "all customers",
        "manager": "all buildings"
        if user.buildings is None
        else ", ".join(user.buildings) or "no building",
        "occupant": user.occupant,
    }[user.role]
    parts = [f"{user.name}: {user.role} of {visibility}"]
    if user.can_edit:
        parts.append("editing")
    if user.disabled:
        parts.append("disabled")
    if user.rate is not None:
        parts.append(f"{user.rate:g} points/s" if user.rate else "unlimited")
    return ", ".join(parts)


def validate_user(store: Store, user: User) -> None:
    """Validate a new or changed user. Raises HubError with all that is wrong."""
    if faults := list(_faults(store, user)):
        raise FieldErrors(joined([cause for _, cause in faults], "; "), faults)


def _faults(store: Store, user: User) -> Iterator[tuple[str, Text]]:
    if not NAME.fullmatch(user.name):
        yield "name", Text("a user's name is up to 100 letters, digits and the signs . @ + - _")
    elif (other := store.accounts.named(user.name)) and other.number != user.number:
        yield "name", Text("the name '{name}' is taken", name=user.name)
    if user.email is not None and not is_address(user.email):
        yield "email", Text("'{text}' is not an e-mail address", text=user.email)
    if (user.customer is None) != (user.role == "operator"):
        cause = Text("managers and occupants belong to one customer, and operators to none")
        yield "customer", cause
    if (user.occupant is not None) != (user.role == "occupant"):
        yield "occupant", Text("the role 'occupant', and no other, needs the id of an occupant")
    if user.role != "manager" and (user.buildings is not None or user.can_edit):
        yield "buildings", Text("only a manager is given buildings, or the right to edit")
    if user.customer is None:
        return
    customer = store.sites.customer(user.customer)
    known = store.sites.buildings(customer)
    for building in user.buildings or ():
        if building not in known:
            hint = suggestion(building, known)
            yield "buildings", Text("there is no building '{id}'{hint}", id=building, hint=hint)
    if user.occupant and not store.sites.buildings_with(customer, "occupant", user.occupant):
        yield "occupant", Text("there is no occupant '{id}'", id=user.occupant)
