"""A page that is a form: reading it, saving it, and telling what the core had against it."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any
from zoneinfo import ZoneInfo

from hub.access.editing.rows import SiteRows
from hub.access.refusals import forbidden
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Fact, Text
from hub.portal.forms import Form
from hub.portal.manager.fields import Group, fields_of
from hub.portal.manager.frame import Trail
from hub.portal.page import Page
from hub.web.routes import Reply

SAVED = Text("Saved.")


def require_editing(page: Page) -> None:
    """So that nobody fills in a form which the access rules would then refuse."""
    if not page.access.may_edit:
        raise forbidden(Text("make changes"))


def ask_first(page: Page, title: Text, loss: Text, trail: Trail) -> Reply:
    """Its button posts the same address again, with `confirm`."""
    require_editing(page)
    return page.render("manager/confirm.html", title=title, loss=loss, trail=trail)


class Editor:
    def __init__(
        self,
        page: Page,
        groups: Sequence[Group],
        initial: Mapping[str, Any] | None = None,
        zone: ZoneInfo | None = None,
    ) -> None:
        require_editing(page)
        self.page, self.groups = page, groups
        self.form = Form(page, initial)
        self.values: dict[str, Any] = {}
        # The core's warnings, which wait for the user's second word.
        self.doubts: list[str] = []
        for field in fields_of(groups):
            stored = (initial or {}).get(field.name)
            # A time is shown without its seconds, and must not lose them by being saved again.
            if (
                field.kind == "moment"
                and stored
                and self.form.typed(field.name) == page.say(stored)
            ):
                self.values[field.name] = stored
            else:
                self.values[field.name] = field.read(self.form, zone or ZoneInfo(DEFAULT_TIMEZONE))

    @property
    def seal(self) -> str:
        """What a confirming button sends, so that it confirms only what was shown."""
        typed = [self.form.typed(field.name) for field in fields_of(self.groups)]
        return sha256(ascii(typed).encode()).hexdigest()

    @property
    def confirmed(self) -> bool:
        return self.form.typed("confirm") == self.seal

    @property
    def confirmation(self) -> dict[str, str]:
        """All that was typed, for a button that confirms it."""
        typed = {field.name: self.form.typed(field.name) for field in fields_of(self.groups)}
        return {**typed, "confirm": self.seal}

    @property
    def has_files(self) -> bool:
        return any(field.kind == "file" for field in fields_of(self.groups))

    def save(self, **tables: Sequence[Mapping[str, Any]]) -> bool:
        """Whether the rows are stored. Rows that draw a warning need to be confirmed first."""
        if not self.form.valid:
            return False
        changes, rows = self.page.access.changes, SiteRows.model_validate(tables)
        with self.form.refusals():
            if not self.confirmed:
                self.doubts = [self.page.explain(doubt) for doubt in changes.doubts(rows)]
            if not self.doubts:
                changes.save(rows)
                return True
        return False

    def render(
        self, title: Fact, trail: Trail, template: str = "manager/form.html", **more: Any
    ) -> Reply:
        usual = {"lead": None, "submit": Text("Save"), "removal": None, "tabs": None}
        context = {**usual, "editor": self, "form": self.form, "title": title, "trail": trail}
        return self.page.render(template, **{**context, **more})

    def removes(self, **tables: Sequence[Mapping[str, Any]]) -> bool:
        """For the form's Delete button, which pays no heed to the fields."""
        if not self.form.given("delete"):
            return False
        self.form.mistakes.clear()
        gone = {name: [{**row, "delete": True} for row in rows] for name, rows in tables.items()}
        with self.form.refusals():
            self.page.access.changes.save(SiteRows.model_validate(gone))
            return True
        return False
