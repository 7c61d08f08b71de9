"""What every user may do with their own account."""

from dataclasses import replace

from hub.auth.access import Access
from hub.auth.errors import HttpError
from hub.auth.passwords import log_in
from hub.auth.users import set_password
from hub.model.accounts import Grant, Token, with_grants
from hub.model.text import Text


def change_password(access: Access, old: str, new: str) -> None:
    """Guesses at the old one are throttled as logins are. All the user's sessions end."""
    store = access._hub.store
    try:
        log_in(store, access.user.name, old, access.actor.address or "")
    except HttpError as refusal:
        if refusal.status == 401:
            raise HttpError(400, Text("this is not your present password"), field="old") from None
        raise
    set_password(store, access.user, new, access.actor)


def set_language(access: Access, code: str) -> None:
    store = access._hub.store
    with store.transaction():
        # Read again, so that a change of rights made a moment ago is not undone.
        if user := store.accounts.numbered(access.user.number):
            store.accounts.save(replace(user, language=code))


def describe_grant(access: Access, grant: Grant) -> tuple[str, list[str]]:
    """What to call one of the user's own grants: a customer and its buildings, or a flat's."""
    user = with_grants(access.user, grant)
    own = Access(access._hub, user, "read", customer=grant.customer, cache=access._cache)
    names = access._cache.names(access._hub.store, own._customer)
    buildings = [names[key] for key in own.buildings()]
    if grant.occupant is None:
        return own.company()[1], buildings
    places = (rows[-1] for view in own.building_views() for rows in view.places.values())
    flats = ", ".join(place.label for place in places if place.kind == "unit")
    return flats or grant.occupant, buildings


def log_out(access: Access, session: Token) -> None:
    store = access._hub.store
    with store.transaction():
        store.accounts.revoke(session.number)
        store.audit.add(access.actor, access.user.customer, "logout", access.user.name)
