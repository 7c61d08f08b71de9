"""A page that is a form: reading it, saving it, and telling what the core had against it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from hashlib import sha256
from typing import Any
from zoneinfo import ZoneInfo

from hub.access.editing.rows import SiteRows
from hub.access.refusals import Refusal, forbidden
from hub.model.errors import HubError, InputError
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Fact, Text
from hub.portal.forms import Form
from hub.portal.manager.causes import reworded
from hub.portal.manager.fields import Group, fields_of
from hub.portal.manager.frame import Trail
from hub.portal.page import Page
from hub.store.database import StoreError
from hub.web.routes import Reply

SAVED = Text("Saved.")


def require_editing(page: Page) -> None:
    """So that nobody fills in a form which the access rules would then refuse."""
    if not page.access.may_edit:
        raise forbidden("make changes")


def ask_first(page: Page, title: Text, loss: Text, trail: Trail) -> Reply:
    """Its button posts the same address again, with `confirm`."""
    require_editing(page)
    return page.render("manager/confirm.html", title=title, loss=loss, trail=trail)


@contextmanager
def refusals(form: Form) -> Iterator[None]:
    """As `Form.refusals`, with each of the core's messages in or under the reader's language."""
    try:
        yield
    except HubError as error:
        denied = isinstance(error, Refusal) and error.status in (401, 403, 404)
        if denied or isinstance(error, StoreError):
            raise
        form.reject(None, Text("Nothing has been changed."))
        for cause in str(error).splitlines():
            form.reject(None, reworded(cause))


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
        self.doubts: list[Text] = []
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
        with refusals(self.form):
            self.doubts = [] if self.confirmed else self._store(tables, dry_run=True)
            if not self.doubts:
                self._store(tables)
                return True
        return False

    def _store(self, tables: Mapping[str, object], *, dry_run: bool = False) -> list[Text]:
        """A form has no file or line, so problems and warnings are told without them."""
        try:
            done = self.page.access.changes.save(SiteRows.model_validate(tables), dry_run=dry_run)
        except InputError as error:
            raise HubError("\n".join(problem.cause for problem in error.problems)) from None
        return [reworded(warning.partition(": ")[2] or warning) for warning in done.warnings]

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
        with refusals(self.form):
            self._store(gone)
            return True
        return False
