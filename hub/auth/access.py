"""Authorization: the one place that decides what a user may see and change."""

from collections.abc import Container, Iterable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, Literal, Self

from hub.app.data_folder import DataFolder
from hub.auth.building_cache import BuildingCache
from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError, forbidden, not_found
from hub.auth.visibility import own_flats
from hub.hookspecs import Services
from hub.model.accounts import Actor, Scope, User, acting_for, grants_of
from hub.model.changes import Author
from hub.model.language import Language
from hub.model.text import Text

RowKind = Literal["place", "meter", "occupant"]


class Access(Services):
    """A user's permissions on one customer's data, for one call. One with several names it."""

    def __init__(
        self,
        hub: DataFolder,
        user: User,
        scope: Scope,
        address: str | None = None,
        customer: str | None = None,
        cache: BuildingCache | None = None,
    ) -> None:
        # Who calls, with their rights at this customer.
        self.user = acting_for(user, customer)
        self.actor = Actor(user.name, address)
        self._hub = hub
        self._scope = scope
        self._asked = customer
        self._cache = cache or BuildingCache()
        self._building_views: dict[str, BuildingView] = {}

    def customers(self) -> list[str]:
        """The ids of the customers whose data the user may see."""
        known = self._hub.store.sites.customers()
        own = {grant.customer for grant in grants_of(self.user)}
        return [customer for customer in known if self.user.customer is None or customer in own]

    def of_customer(self, customer: str) -> Self:
        """The same user's `Access` to one of those customers."""
        return type(self)(
            self._hub, self.user, self._scope, self.actor.address, customer, self._cache
        )

    def afresh(self) -> Self:
        """The same rights, with no readings held in memory."""
        address = self.actor.address
        return type(self)(self._hub, self.user, self._scope, address, self._asked, self._cache)

    @cached_property
    def customer_id(self) -> str | None:
        """The customer's id. It is None only on a hub that has no customer yet."""
        own = self.customers()
        if self._asked is not None and self._asked not in own:
            raise not_found("customer")
        if self._asked is None and len(own) > 1:
            raise HttpError(
                400,
                Text("this hub has several customers; name one with `customer`"),
                field="customer",
            )
        return self._asked or next(iter(own), None)

    @cached_property
    def _customer(self) -> int:
        return self._hub.store.sites.customer(self.customer_id) if self.customer_id else 0

    def company(self) -> tuple[int, str]:
        """The customer's lasting number, and its name or else its id."""
        name = self._hub.store.contracts.of(self._customer).name
        return self._customer, name or self.customer_id or ""

    def buildings(self) -> list[str]:
        """The ids of the buildings that the user sees, wholly or in part, in order."""
        sites, user = self._hub.store.sites, self.user
        if user.role == "occupant":
            return sites.buildings_with(self._customer, "occupant", user.occupant or "")
        return [b for b in sites.buildings(self._customer) if self._manages(b)]

    def _sees(self, building: str) -> bool:
        if self.user.role == "occupant":
            return building in self.buildings()
        sites = self._hub.store.sites
        return self._manages(building) and sites.has_building(self._customer, building)

    def _building_names(self) -> dict[str, str]:
        """Each of `buildings` with its name today, without loading any. Occupants get the ids."""
        if self.user.role == "occupant":
            return {building: building for building in self.buildings()}
        names = self._cache.names(self._hub.store, self._customer)
        if self.user.buildings is None:
            return dict(names)
        return {building: name for building, name in names.items() if self._manages(building)}

    def _manages(self, building: str) -> bool:
        return self.user.buildings is None or building in self.user.buildings

    def manages_place(self, place_id: str) -> bool:
        """Whether it is in a building that the user sees wholly."""
        buildings = self._hub.store.sites.buildings_with(self._customer, "place", place_id)
        return self.user.role != "occupant" and any(map(self._manages, buildings))

    def building_views(self) -> Iterator[BuildingView]:
        """Each building that the user sees."""
        return map(self._view, self.buildings())

    sights = building_views

    def building(self, building_id: str) -> BuildingView:
        """The user's view of a building. For an occupant, of the one that their flat is in."""
        if not self._sees(building_id):
            raise not_found("building")
        return self._view(building_id)

    def holding(self, kind: RowKind, row_id: str) -> BuildingView:
        """The building in which the user sees a place, a meter or an occupant."""
        for building in self._hub.store.sites.buildings_with(self._customer, kind, row_id):
            own = self.buildings() if self.user.role == "occupant" else [building]
            if building in own and self._manages(building):
                view = self._view(building)
                if row_id in _ids_in(view, kind):
                    return view
        raise not_found(kind)

    def _views_holding(self, place_ids: Iterable[str]) -> list[BuildingView]:
        """The user's views of the buildings that some places are in, in order."""
        homes = self._hub.store.sites.buildings_of(self._customer, "place", place_ids)
        return [self._view(one) for one in sorted(set(homes.values())) if self._sees(one)]

    def numbered(self, kind: RowKind, number: int) -> tuple[BuildingView, str]:
        """As `holding`, by a lasting integer that is unique in the hub. Gives the row's id too."""
        found = self._hub.store.sites.identify(kind, number) if 0 < number < 2**62 else None
        if found is None or found[0] not in self.customers():
            raise not_found(kind)
        is_only = self.user.customer and not self.user.other_grants
        own = self if is_only else self.of_customer(found[0])
        return own.holding(kind, found[1]), found[1]

    def _view(self, building: str) -> BuildingView:
        if building not in self._building_views:
            store, occupant = self._hub.store, self.user.occupant
            loaded = self._cache.building(store, self._customer, building)
            visibility = own_flats(loaded.site, building, occupant) if occupant else loaded.whole
            source = self._hub.measurements(loaded.site, self._customer)
            # Only the last is kept, so that a walk through all buildings needs little memory.
            advances = partial(store.sites.advances_of, self._customer)
            view = BuildingView(
                source, building, visibility, loaded.place_numbers, loaded.derived, advances
            )
            self._building_views = {building: view}
        return self._building_views[building]

    @property
    def may_edit(self) -> bool:
        """Whether the user may change the customer's data."""
        return self._scope == "write" and (self.user.role == "operator" or self.user.can_edit)

    def customer_state(self, owner: str, occupant: str | None = None) -> MutableMapping[str, Any]:
        """As `Hub.customer_state`. Any of the customer's users reads what is about nobody.

        What is about an occupant needs the right to see them. A write needs the right to edit,
        except that an occupant may change their own.
        """
        if occupant is not None:
            self.holding("occupant", occupant)
        state = self._hub.store.customer_state(owner, self._customer, occupant)
        is_own = occupant is not None and occupant == self.user.occupant and self._scope == "write"
        return state if self.may_edit or is_own else _ReadOnly(state)

    def language(self, code: str) -> Language:
        """The language that the caller asks for."""
        if cause := self._hub.language_fault(code):
            raise HttpError(400, cause)
        return self._hub.language(code)

    def author(self, reason: str) -> Author:
        return Author(self.user.name, reason)

    def _editing(self, building: str | None = None) -> DataFolder:
        """The customer's hub, for this package's own operations, once the right is checked."""
        if building is not None:
            self.building(building)
        if not self.may_edit:
            raise forbidden(Text("make changes"))
        return self._hub.for_customer(self.customer_id)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Wrap a change, and then drop the cached building views, which it makes stale."""
        try:
            yield
        finally:
            self._building_views.clear()

    def operating(self) -> DataFolder:
        """The whole hub, for an operator."""
        if self.user.role != "operator":
            raise forbidden()
        return self._hub


def _ids_in(view: BuildingView, kind: RowKind) -> Container[str]:
    if kind == "place":
        return view.places
    return view.meters if kind == "meter" else view.occupants


class _ReadOnly(MutableMapping[str, Any]):
    """A state that refuses writes with 403."""

    def __init__(self, state: Mapping[str, Any]) -> None:
        self._state = state

    def __getitem__(self, key: str) -> Any:
        return self._state[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._state)

    def __len__(self) -> int:
        return len(self._state)

    def __setitem__(self, key: str, value: Any) -> None:
        raise forbidden(Text("make changes"))

    def __delitem__(self, key: str) -> None:
        raise forbidden(Text("make changes"))
