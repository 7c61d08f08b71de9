"""Persistent MQTT sessions: this hub's own, and those that other hubs have left behind.

By default one hub at a time has the one session. With `mqtt_shared` each hub has its own.
A broker goes on giving a shared subscription's messages to a dead hub's session, and keeps what
that hub had not acknowledged. So another hub drains a session that is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from itertools import count
from urllib.parse import urlsplit
from uuid import uuid4

from hub.facade import Hub
from hub.server.leader_election import Lease
from hub.server.link import Link
from hub.server.transports.settings import MqttSettings

OWNER = "core.mqtt_sessions"


@dataclass(frozen=True, slots=True)
class Session:
    client_id: str
    filters: Sequence[str]


class Sessions:
    """The persistent sessions of one table in hub.toml."""

    def __init__(self, link: Link, settings: MqttSettings, topics: Sequence[str], hub: Hub) -> None:
        assert settings.mqtt is not None
        # Connecting must not wait for the write lock, as the broker's queue fills meanwhile.
        if not (hub_id := hub.state("core").get("id")):
            with hub.transaction():
                hub_id = hub.state("core").setdefault("id", uuid4().hex)
        # Not from the link's name, which shifts when tables are reordered.
        seed = repr((hub_id, link.plugin, settings.name, settings.customer, sorted(topics)))
        self._name = settings.mqtt_client_id or f"cemhub{_short(seed, 8)}"
        self._link, self._topics = link, topics
        address = urlsplit(settings.mqtt.get_secret_value())
        self._broker = _short(repr((address.hostname, address.port, address.username)), 3)
        self.key = f"{self._name} {self._broker}"
        self.are_shared = hub.is_shared and settings.mqtt_shared

    async def own(self, lease: Lease) -> Session:
        """This hub's session. It is recorded before it subscribes to anything."""
        lease.outlasts_outage = True
        if self.are_shared:
            group = f"$share/cemhub{_short(self._name, 8)}/"
            filters = [t if t.startswith("$share/") else group + t for t in self._topics]
            for seat in count(1):
                session = Session(f"{self._name}-{self._broker}-{seat}", filters)
                if await lease.take(self._lock_name(session)):
                    break
        else:
            session = Session(self._name, self._topics)
            await lease.wait_for(self._lock_name(session), self._link._stand_by)
        await self._record(session, subscribed=True)
        return session

    async def others(self, own: Session) -> list[Session]:
        known = await self._link.call(lambda hub: hub.state(OWNER).get(self.key, {}))
        return [Session(name, filters) for name, filters in known.items() if name != own.client_id]

    async def adopt(self, session: Session, lease: Lease) -> bool:
        """Try to take over another hub's session. Returns False while that hub lives."""
        return await lease.take(self._lock_name(session))

    async def forget(self, session: Session) -> None:
        await self._record(session, subscribed=False)

    def _lock_name(self, session: Session) -> str:
        return f"mqtt {self._broker} {session.client_id}"

    async def _record(self, session: Session, *, subscribed: bool) -> None:
        def record(hub: Hub) -> None:
            state = hub.state(OWNER)
            if subscribed and state.get(self.key, {}).get(session.client_id) == [*session.filters]:
                return
            with hub.transaction():
                known = state.get(self.key, {})
                known.pop(session.client_id, None)
                state[self.key] = known | (
                    {session.client_id: session.filters} if subscribed else {}
                )

        await self._link.call(record)


def _short(text: str, size: int) -> str:
    return blake2b(text.encode(), digest_size=size).hexdigest()
