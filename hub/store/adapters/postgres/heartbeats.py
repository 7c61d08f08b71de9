"""Heartbeats, which free the locks of a hub that has frozen while its machine still answers.

A timeout on transactions cannot tell that from a long import. So all of a hub's connections bear
its mark, one of them beats, and the others are ended once that one has timed out.
"""

# A hub that freezes holds up the others, and keeps its duties and jobs, no longer.
FROZEN_SECONDS = 30

# The first halves of two advisory locks. The second half is the hub's own number.
_MARK, _HEARTBEAT = 0x43454D00, 0x43454D01


def mark(hub: int) -> str:
    return f"SELECT pg_advisory_lock_shared({_MARK}, {hub})"


def heartbeat(hub: int) -> str:
    # Young connections are spared: after a restart of the server, their hub has yet to beat.
    return f"""
        SET idle_session_timeout = '{FROZEN_SECONDS}s';
        SELECT pg_advisory_lock_shared({_HEARTBEAT}, {hub});
        WITH held AS (
            SELECT pid, classid, objid FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2
        )
        SELECT pg_terminate_backend(pid) FROM held JOIN pg_stat_activity USING (pid)
        WHERE classid = {_MARK}
            AND objid NOT IN (SELECT objid FROM held WHERE classid = {_HEARTBEAT})
            AND datname = current_database() AND usename = current_user
            AND backend_start < now() - interval '{FROZEN_SECONDS}s'
    """
