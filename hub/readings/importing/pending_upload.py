"""An upload that waits between its preview and its import. Only its sender reaches it."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any

from hub.auth.access import Access
from hub.auth.errors import forbidden
from hub.model.errors import Problem
from hub.model.field_names import with_labels
from hub.model.text import Fact, Text, TranslatableString, worded
from hub.sites.columns import COLUMN_LABELS
from hub.sites.importing.report import Counts, FieldChange, Imported
from hub.store.texts import fact_as_json, fact_from_json

# The upload form's field for each option of `cemhub import`. Messages name it instead of the flag.
OPTION_LABELS: dict[str, Fact] = {
    "--decimal": Text("Decimal mark"),
    "--dates": Text("Date format"),
    "--timezone": Text("Time zone"),
    "--encoding": Text("Encoding"),
    "--meter": Text("Meter id"),
    "--time": Text("Time column"),
    "--value": Text("Value column"),
    "--map": Text("Column mapping"),
    "--where": Text("Row filter"),
}


@dataclass(frozen=True, slots=True)
class Preview:
    names: Sequence[str]
    choices: dict[str, Any]
    result: Imported | None
    problems: Sequence[Problem]
    # So that a page left open cannot confirm a later upload.
    ticket: str = ""


class PendingUpload:
    def __init__(self, access: Access) -> None:
        self._access, self._uploads = access, access._hub.store.uploads
        self._whose = access.user.number, access.customer_id or ""

    def keep(self, preview: Preview, contents: Sequence[bytes]) -> None:
        if not self._access.may_edit:
            raise forbidden(Text("upload files"))
        kept = asdict(preview)
        kept["problems"] = [
            {"file": problem.file, "line": problem.line, "cause": _stored(problem.text)}
            for problem in preview.problems
        ]
        if result := preview.result:
            kept["result"]["warnings"] = [_stored(worded(line)) for line in result.warnings]
            kept["result"]["notes"] = [_stored(worded(line)) for line in result.notes]
            kept["result"]["changes"] = [
                [value if value is None else fact_as_json(value) for value in astuple(change)]
                for change in result.changes
            ]
        self._uploads.put(*self._whose, kept, contents)

    def preview(self) -> Preview | None:
        if (found := self._uploads.of(*self._whose)) is None:
            return None
        ticket, kept = found
        if result := kept["result"]:
            tables = {name: Counts(**counts) for name, counts in result["tables"].items()}
            lines = {
                name: [TranslatableString(worded(fact_from_json(line))) for line in result[name]]
                for name in ("warnings", "notes")
            }
            changes = [FieldChange(*map(fact_from_json, one)) for one in result.get("changes", ())]
            result = Imported(**result | lines | {"tables": tables, "changes": changes})
        problems = [
            Problem(one["file"], one["line"], fact_from_json(one["cause"]))
            for one in kept["problems"]
        ]
        return Preview(kept["names"], kept["choices"], result, problems, ticket)

    def contents(self, ticket: str) -> list[bytes]:
        """None at all, unless that is the ticket of the upload that waits."""
        found = self._uploads.of(*self._whose)
        return self._uploads.files(ticket) if found and found[0] == ticket else []

    def drop(self) -> None:
        self._uploads.remove(*self._whose)


def _stored(text: Text) -> Any:
    return fact_as_json(with_labels(text, (COLUMN_LABELS | OPTION_LABELS).get))
