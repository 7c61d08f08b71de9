"""The authors and corrections of readings."""

import getpass
from dataclasses import dataclass

from hub.model.meters import Reading, Status
from hub.model.numbers import from_millionths


@dataclass(frozen=True, slots=True)
class Author:
    """Who made a change, and why."""

    # Both are kept with the change.
    name: str
    reason: str

    @classmethod
    def system_user(cls, reason: str) -> "Author":
        try:
            return cls(getpass.getuser(), reason)
        except (KeyError, OSError):
            # A container may run under a user id that has no name.
            return cls("unknown", reason)


@dataclass(frozen=True, slots=True)
class Correction:
    """A change of one reading.

    `old` is None for a reading that was entered where there was none.
    """

    old: Reading | None
    new: Reading
    author: Author
    made_at: int

    @classmethod
    def from_stored(
        cls,
        time: int,
        old_value: int | None,
        old_status: int,
        new_value: int,
        new_status: int,
        author: str,
        reason: str,
        made_at: int,
    ) -> "Correction":
        old = None
        if old_value is not None:
            old = Reading(time, from_millionths(old_value), Status(old_status))
        new = Reading(time, from_millionths(new_value), Status(new_status))
        return cls(old, new, Author(author, reason), made_at)
