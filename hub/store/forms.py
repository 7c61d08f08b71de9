"""The portal's forms: those that were sent, and those that wait for their user to log in again."""

from dataclasses import dataclass
from typing import Literal

from hub.model.messages import now
from hub.model.periods import DAY, HOUR
from hub.store.database import Database

State = Literal["running", "done", "failed"]

SUBMISSION_SECONDS = 7 * DAY
# Long enough for the second click of a double click, on a slow line.
REPLY_SECONDS = 30
UNSENT_SECONDS = HOUR
MAX_UNSENT_FORMS, MAX_UNSENT_BYTES = 500, 16 << 20


@dataclass(frozen=True, slots=True)
class Submission:
    form: str
    state: State
    changed_at: int
    reply: bytes | None
    # Whether a later one has put back the values that it started from.
    is_undone: bool

    @property
    def age(self) -> int:
        """Its age in seconds. A clock that is set back must not make it young for long."""
        return abs(now() - self.changed_at)


class Forms:
    def __init__(self, database: Database) -> None:
        self._database = database

    def submission(self, fingerprint: str) -> Submission | None:
        sql = (
            "SELECT form, state, changed_at, reply, started_from IS NULL FROM form_submission"
            " WHERE fingerprint = ?"
        )
        return next((Submission(*row) for row in self._database.rows(sql, [fingerprint])), None)

    def is_busy(self, queue: str, seconds: int) -> bool:
        """Whether one of its submissions has been running for less than that long."""
        sql = (
            "SELECT count(*) FROM form_submission"
            " WHERE changed_at BETWEEN ? AND ? AND state = 'running' AND queue = ?"
        )
        return bool(self._database.value(sql, (now() - seconds, now() + seconds, queue)))

    def begin(self, fingerprint: str, form: str, queue: str | None, started_from: str) -> None:
        """Record that a submission is running.

        Call it in the transaction that checked that it may.
        """
        self.forget_old()
        self.cancel(fingerprint)
        self._database.execute(
            "INSERT INTO form_submission (fingerprint, form, queue, started_from, state,"
            " changed_at) VALUES (?, ?, ?, ?, 'running', ?)",
            (fingerprint, form, queue, started_from, now()),
        )

    def finish(self, fingerprint: str, form: str, state: State, reply: bytes | None = None) -> None:
        with self._database.transaction():
            self._database.execute(
                "UPDATE form_submission SET state = ?, changed_at = ?, reply = ?, queue = NULL"
                " WHERE fingerprint = ?",
                (state, now(), reply, fingerprint),
            )
            self._database.execute("DELETE FROM unsent_form WHERE form = ?", [form])

    def mark_undone(self, started_from: str) -> None:
        """Record that the stored values are again those that some submissions started from."""
        sql = "UPDATE form_submission SET started_from = NULL WHERE started_from = ?"
        self._database.execute(sql, [started_from])

    def cancel(self, fingerprint: str) -> None:
        """Forget a submission that did nothing, so that it may be sent again."""
        self._database.execute("DELETE FROM form_submission WHERE fingerprint = ?", [fingerprint])

    def keep_unsent(self, form: str, content: bytes) -> None:
        """Keep a form until its user logs in again.

        Anybody can send one, so the oldest give way.
        """
        with self._database.transaction():
            self._database.execute("DELETE FROM unsent_form WHERE form = ?", [form])
            size, sql = len(content), "SELECT form, size FROM unsent_form ORDER BY made_at DESC"
            for count, (other, own_size) in enumerate(self._database.rows(sql), 2):
                if (size := size + own_size) > MAX_UNSENT_BYTES or count > MAX_UNSENT_FORMS:
                    self._database.execute("DELETE FROM unsent_form WHERE form = ?", [other])
            self._database.execute(
                "INSERT INTO unsent_form (form, made_at, size, content) VALUES (?, ?, ?, ?)",
                (form, now(), len(content), content),
            )

    def unsent(self, form: str) -> bytes | None:
        sql = "SELECT content FROM unsent_form WHERE form = ? AND made_at > ?"
        content: bytes | None = self._database.value(sql, (form, now() - UNSENT_SECONDS))
        return content

    def forget_old(self) -> None:
        execute, moment = self._database.execute, now()
        execute("DELETE FROM unsent_form WHERE made_at < ?", [moment - UNSENT_SECONDS])
        execute("DELETE FROM form_submission WHERE changed_at < ?", [moment - SUBMISSION_SECONDS])
        execute(
            "UPDATE form_submission SET reply = NULL WHERE reply IS NOT NULL AND changed_at < ?",
            [moment - REPLY_SECONDS],
        )
