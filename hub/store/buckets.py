"""Token buckets for the rate limits of hubs that share a database. One on SQLite uses memory.

A bucket is kept as the time at which it will be full again, by the database's clock. So all
amounts here are seconds of filling.
"""

from hashlib import blake2b

from hub.store.database import Database

_NOW = "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
# As in one hub's memory: a call that costs more than the bucket holds passes when it is full,
# and a bucket is never owed more than it holds.
_TAKEN = """
    SELECT present + least(lack + CASE WHEN fits THEN ?3 ELSE 0 END, 2 * ?4), CAST(fits AS INTEGER)
    FROM (SELECT {now} AS present) AS clock,
        LATERAL (SELECT least(greatest({full_at} - present, 0) + ?2, 2 * ?4) AS lack) AS before,
        LATERAL (SELECT lack + least(?3, ?4) <= ?4 AS fits) AS verdict
"""
_TAKE = f"""
    INSERT INTO bucket (caller, full_at, admitted)
    SELECT ?1, * FROM ({_TAKEN.format(now=_NOW, full_at=0)}) AS new
    ON CONFLICT (caller) DO UPDATE
    SET (full_at, admitted) = ({_TAKEN.format(now=_NOW, full_at="bucket.full_at")})
    RETURNING admitted, greatest(full_at - {_NOW}, 0)
"""


class Buckets:
    def __init__(self, database: Database) -> None:
        self._database = database

    def take(self, caller: str, owed: float, cost: float, capacity: float) -> tuple[bool, float]:
        """Take what is owed, and then the cost if there is enough.

        Returns whether there was, and how much the bucket now lacks.
        """
        # The key may outlast an erasure, so it is not the name or address itself.
        key = blake2b(caller.encode(errors="replace"), digest_size=16).hexdigest()
        amounts = map(float, (owed, cost, capacity))
        [(admitted, lack)] = self._database.execute_unsynced(_TAKE, [key, *amounts])
        return bool(admitted), lack

    def forget_full(self) -> None:
        full = f"SELECT caller FROM bucket WHERE full_at < {_NOW} FOR UPDATE SKIP LOCKED"
        self._database.execute_unsynced(f"DELETE FROM bucket WHERE caller IN ({full}) RETURNING 1")
