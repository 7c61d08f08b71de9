"""The connection pool for one PostgreSQL server, shared by all the threads of a process."""

import atexit
import logging
import re
import secrets
import threading
import time
from contextlib import suppress
from typing import Any, ClassVar, Self

import psycopg
from psycopg.adapt import Dumper
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.numeric import Int8BinaryDumper
from psycopg_pool import ConnectionPool, PoolTimeout

from hub.model.errors import HubError
from hub.model.text import Text
from hub.store.adapters.postgres import heartbeats
from hub.store.database import LOCK_TIMEOUT_SECONDS, Row, StoreError, Unreachable

MIN_SERVER_VERSION = 14
POLL_SECONDS = 0.1

# Each side notices within half a minute that the other has gone. The address may say otherwise.
_CLIENT = {
    "application_name": "cemhub",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 25_000,
}
# A scan, planned while a table was empty, would be kept all through the import that fills it.
_SERVER = """
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 25000; SET jit = off; SET enable_seqscan = off;
    SET default_transaction_isolation = 'read committed';
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off'
"""

Connection = psycopg.Connection[Row]

# It would log every attempt, where the hub says once that the database is away.
logging.getLogger("psycopg.pool").setLevel(logging.ERROR)


class Pool:
    """A pool of connections to one server."""

    _open: ClassVar[dict[str, "Pool"]] = {}
    _guard = threading.Lock()

    @classmethod
    def to(cls, address: str, size: int) -> "Pool":
        """The shared pool for an address. Each user calls `leave` in the end."""
        with cls._guard:
            pool = cls._open[address] = cls._open.get(address) or cls(address, size)
            pool._users += 1
            return pool

    def __init__(self, address: str, size: int) -> None:
        try:
            given = conninfo_to_dict(address)
        except psycopg.Error:
            # Its own message quotes the address, with the password.
            raise HubError(
                Text(
                    "`database` is not an address that PostgreSQL understands; write special"
                    " characters in its password as %40, %2F and so on"
                )
            ) from None
        place = ":".join(str(given[part]) for part in ("host", "port") if given.get(part))
        # What is left of a password with a bare @ in it ends up in the host.
        self.name = f"PostgreSQL at {place.rpartition('@')[2]}/{given.get('dbname') or ''}"
        # Whether this process has seen that the schema is this version's.
        self.is_prepared = False
        self._address, self._users = address, 0
        # Set in a process that serves.
        self._hub_number: int | None = None
        # When a connection was last refused, and why.
        self._refusal: tuple[float, type[StoreError], str] = 0, StoreError, ""
        self._pool = ConnectionPool(
            address,
            connection_class=self._connection_class(),
            kwargs={name: value for name, value in _CLIENT.items() if name not in given},
            min_size=0,
            max_size=size,
            max_idle=60,
            # Its own retries would grow minutes apart. The hub asks again by itself.
            reconnect_timeout=0,
            open=True,
        )
        atexit.register(self._close)

    def _connection_class(self) -> type[Connection]:
        pool = self

        class Telling(Connection):
            """The pool would only say that it had none in time."""

            @classmethod
            def connect(cls, *args: Any, **options: Any) -> Self:
                try:
                    _prepare(connection := super().connect(*args, autocommit=True, **options))
                    if pool._hub_number is not None:
                        connection.execute(heartbeats.mark(pool._hub_number))
                except (psycopg.Error, HubError) as error:
                    pool._refusal = time.monotonic(), _kind_of(error), cause_of(error)
                    raise
                return connection

        return Telling

    def hub_number(self) -> int:
        """This hub's number. From the first call on, connections are marked with it."""
        if self._hub_number is None:
            self._hub_number = secrets.randbits(31)
            self._pool.drain()
        return self._hub_number

    def take(self) -> Connection:
        asked = time.monotonic()
        while time.monotonic() - asked < LOCK_TIMEOUT_SECONDS:
            with suppress(PoolTimeout):
                return self._pool.getconn(POLL_SECONDS)
            when, kind, cause = self._refusal
            if when >= asked:
                raise kind(Text("{name} cannot be used: {cause}", name=self.name, cause=cause))
        raise StoreError(
            Text("{name}: all connections are busy; raise `database_connections`", name=self.name)
        )

    def release(self, connection: Connection) -> None:
        if connection.broken:
            # After a restart of the server, so are the idle ones.
            self._pool.drain()
        self._pool.putconn(connection)

    def leave(self) -> None:
        with self._guard:
            self._users -= 1
            if self._users:
                return
            del self._open[self._address]
        self._close()

    def _close(self) -> None:
        atexit.unregister(self._close)
        self._pool.close(timeout=1)


def cause_of(error: Exception) -> str:
    """An error's first line. The rest may quote a row."""
    line = str(error).strip().partition("\n")[0]
    line = re.sub(r"^(connection (to server .*? )?failed: )*(FATAL: +)?", "", line)
    return re.sub(r"(?<=host ')[^']*@", "", line)


def _kind_of(error: Exception) -> type[StoreError]:
    refused = re.search("FATAL: +(?!the database system|sorry, too many)|no password", str(error))
    return StoreError if refused or isinstance(error, HubError) else Unreachable


class _Text(Dumper):
    """A dumper for text.

    PostgreSQL has no room for NUL in text, and one bad message must not stop the others.
    """

    oid = psycopg.postgres.types["text"].oid

    def dump(self, obj: str) -> bytes:
        return obj.replace("\0", "\ufffd").encode()


class _Flag(Dumper):
    """A dumper that writes booleans as integers, since the schema has no booleans."""

    oid = psycopg.postgres.types["int8"].oid

    def dump(self, obj: bool) -> bytes:
        return b"1" if obj else b"0"


def _prepare(connection: Connection) -> None:
    encoding = connection.info.parameter_status("server_encoding")
    if connection.info.server_version < MIN_SERVER_VERSION * 10_000 or encoding != "UTF8":
        connection.close()
        raise HubError(
            Text(
                "the hub needs version {oldest_version} or later, and the encoding UTF8",
                oldest_version=MIN_SERVER_VERSION,
            )
        )
    connection.execute(f"SET client_encoding = 'UTF8'; {_SERVER}")
    # One type whatever the number's size, so that a statement is prepared once.
    connection.adapters.register_dumper(int, Int8BinaryDumper)
    connection.adapters.register_dumper(str, _Text)
    connection.adapters.register_dumper(bool, _Flag)
