"""A form that saves rows of the site tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hub.model.errors import FieldErrors
from hub.model.field_names import with_labels
from hub.sites.columns import COLUMN_LABELS
from hub.sites.row_faults import RowFault, RowsRefused
from hub.sites.rows import SiteRows, site_rows
from hub.sites.service import SiteService
from hub.web.ui.editor import Editor

Rows = Sequence[Mapping[str, Any]]


class RowEditor(Editor):
    def save(self, fields: Mapping[str, str] | None = None, /, **tables: Rows) -> bool:
        """Whether the rows are stored. Rows that draw a warning need to be confirmed first.

        A table's last row is the form's own, with any others of its id. `fields` has the form's
        names for the columns that it calls otherwise.
        """
        service = SiteService(self.page.access)
        if self.is_removing:
            return False
        if not self.form.valid:
            # Under an id that is taken, the row would be checked as a change of another.
            if self.form.mistakes and "id" not in self.form.mistakes:
                with self._refusals(tables, fields):
                    service.warnings(site_rows(tables))
            return False
        with self._refusals(tables, fields):
            return self._save_unless_warned(site_rows(tables), self.confirmed)
        return False

    def removes(self, **tables: Rows) -> bool:
        """For the form's Delete button, which pays no heed to the fields. It too may ask first.

        A row with `"delete": False` is saved along with the deletion.
        """
        if not (self.form.sent and self.form.given("delete")):
            return False
        self.form.mistakes.clear()
        self.is_removing = True
        gone = {name: [{"delete": True, **row} for row in rows] for name, rows in tables.items()}
        with self._refusals({}):
            is_confirmed = self.form.typed("delete") == self.seal
            return self._save_unless_warned(site_rows(gone), is_confirmed)
        return False

    def _save_unless_warned(self, rows: SiteRows, is_confirmed: bool) -> bool:
        service = SiteService(self.page.access)
        if not is_confirmed:
            warnings = (with_labels(one.text, COLUMN_LABELS.get) for one in service.warnings(rows))
            self.warnings = list(map(self.page.explain, warnings))
        if not self.warnings:
            service.save(rows)
        return not self.warnings

    @contextmanager
    def _refusals(
        self, tables: Mapping[str, Rows], fields: Mapping[str, str] | None = None
    ) -> Iterator[None]:
        def own_field(fault: RowFault) -> str | None:
            rows = tables.get(fault.table)
            is_own = rows and fault.row and rows[fault.row - 1].get("id") == rows[-1].get("id")
            return fault.field if is_own else None

        self.form.labels = COLUMN_LABELS | self.form.labels
        with self.form.refusals(fields=fields):
            try:
                yield
            except RowsRefused as error:
                causes = [(own_field(fault), fault.text) for fault in error.faults]
                raise FieldErrors(error.text, causes) from None
