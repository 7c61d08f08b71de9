"""A price list that is kept in the store, where every hub finds it."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from hub.model.errors import HubError, os_cause
from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class SavedList:
    content: bytes
    # The checksum of the operator's file that it was made from.
    replaces: str | None = None

    @classmethod
    def replacing(cls, file: Path | None, content: bytes) -> "SavedList":
        return cls(content, _checksum_of(file) if file else None)

    def instead_of(self, file: Path | None) -> bytes:
        """Its content, to use in place of a file of its name.

        Raises if that file says something that it does not know of.
        """
        if file and _checksum_of(file) not in (self.replaces, sha256(self.content).hexdigest()):
            raise HubError(
                Text(
                    "there are two price lists '{stem}': one saved in the hub, and the file"
                    " {file}, which has been added or changed since. The operator must remove the"
                    " file, or give it another name",
                    stem=file.stem,
                    file=_shown(file),
                )
            )
        return self.content


def _checksum_of(file: Path) -> str:
    try:
        return sha256(file.read_bytes()).hexdigest()
    except OSError as error:
        raise HubError(
            Text("{file} cannot be read: {cause}", file=_shown(file), cause=os_cause(error))
        ) from error


def _shown(file: Path) -> str:
    """A file's name for messages, without the server's paths."""
    return f"{file.parent.name}/{file.name}"
