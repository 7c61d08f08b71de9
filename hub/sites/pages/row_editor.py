"""A form that saves rows of the site tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from hub.sites.rows import SiteRows
from hub.sites.service import SiteService
from hub.web.ui.editor import Editor


class RowEditor(Editor):
    def save(self, **tables: Sequence[Mapping[str, Any]]) -> bool:
        """Whether the rows are stored. Rows that draw a warning need to be confirmed first."""
        if not self.form.valid:
            return False
        changes, rows = SiteService(self.page.access), SiteRows.model_validate(tables)
        with self.form.refusals():
            if not self.confirmed:
                self.doubts = [self.page.explain(doubt) for doubt in changes.doubts(rows)]
            if not self.doubts:
                changes.save(rows)
                return True
        return False

    def removes(self, **tables: Sequence[Mapping[str, Any]]) -> bool:
        """For the form's Delete button, which pays no heed to the fields."""
        if not self.form.given("delete"):
            return False
        self.form.mistakes.clear()
        gone = {name: [{**row, "delete": True} for row in rows] for name, rows in tables.items()}
        with self.form.refusals():
            SiteService(self.page.access).save(SiteRows.model_validate(gone))
            return True
        return False
