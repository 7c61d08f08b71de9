"""The hub as decoders see it."""

from collections.abc import Callable, Collection, Iterable, Mapping, MutableMapping
from typing import Any

from hub.model.bindings import Claim
from hub.model.messages import DeviceState
from hub.protocols import Catalogue, Decoder
from hub.store.state import State
from hub.store.store import Store

# Enough for the largest estate, and a bound against a flood of made-up ids.
MAX_CLAIMS_KEPT = 300_000


class _Layouts(dict[str, str]):
    """Read from memory, because every telegram asks; written through to the store."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._state = state

    def get(self, key: str, default: Any = None) -> Any:
        if key in self:
            return self[key]
        # Another hub may have learnt it.
        if layout := self._state.get(key):
            super().__setitem__(key, layout)
        return layout or default

    def __setitem__(self, key: str, layout: str) -> None:
        super().__setitem__(key, layout)
        self._state[key] = layout

    def __delitem__(self, key: str) -> None:
        super().__delitem__(key)
        self._state.pop(key, None)


class Context:
    """The `DecodeContext`, with caches of claims and devices. A replay's state is thrown away."""

    def __init__(self, store: Store, catalogue: Catalogue, *, replaying: bool) -> None:
        layouts = _Layouts(store.state("core.layouts"))
        self.decoder = Decoder(catalogue, layouts, suspends_codecs=not replaying)
        self._store = store
        self._scratch: dict[str, dict[str, Any]] | None = {} if replaying else None
        self._claims: dict[str, tuple[Claim, ...]] = {}
        self._revisions = store.sites.revisions.of_customers()
        # Devices as the store has them, while nobody else has written to the journal.
        self.devices: dict[str, DeviceState] = {}
        self.journal_end = -1

    def refresh(self) -> None:
        """Take in changes to the site tables, whichever process made them."""
        before, revisions = self._revisions, self._store.sites.revisions
        self._revisions = after = revisions.of_customers()
        # A revision falls when a transaction is undone.
        fell = after != before and any(after.get(own, 0) < before[own] for own in before)
        if fell or len(self._claims) > MAX_CLAIMS_KEPT:
            self._claims, self.devices = {}, {}
        elif after != before:
            for device in revisions.devices_changed(before, after):
                self._claims.pop(device, None)
                self.devices.pop(device, None)
        if self._store.is_shared or self._store.journal.last_number() != self.journal_end:
            self.devices = {}

    def forget_writes(self) -> None:
        """After a transaction that was undone."""
        self.decoder.layouts = _Layouts(self._store.state("core.layouts"))
        self.devices = {}

    def forget(self, devices: Iterable[str]) -> None:
        """Drop devices that have left the store."""
        for device in devices:
            self.devices.pop(device, None)
            self._claims.pop(device, None)

    def fetch(self, devices: Collection[str]) -> None:
        """Get what is known of many devices in a few statements."""
        if wanted := [device for device in devices if device not in self._claims]:
            self._claims |= self._store.devices.claims_on(wanted)
        if wanted := [device for device in devices if device not in self.devices]:
            self.devices |= self._store.devices.states(wanted)

    def claims(self, device: str) -> tuple[Claim, ...]:
        claims = self._claims.get(device)
        if claims is None:
            claims = self._claims[device] = self._store.devices.claims(device)
        return claims

    def state(
        self, owner: str, device_of: Callable[[str], str] | None = None
    ) -> MutableMapping[str, Any]:
        if self._scratch is None:
            return self._store.state(owner, device_of)
        return self._scratch.setdefault(owner, {})

    def raise_event(
        self,
        kind: str,
        subject: str,
        data: Mapping[str, Any] | None = None,
        *,
        customer: str | None = None,
        once: str | None = None,
    ) -> None:
        if self._scratch is None:
            self._store.streams.raise_event(kind, subject, data, customer=customer, once=once)
