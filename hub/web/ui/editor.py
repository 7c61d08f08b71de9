"""A page that is a form: reading it, saving it, and telling what the core had against it."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any
from zoneinfo import ZoneInfo

from hub.auth.errors import forbidden
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui.buildings import Trail
from hub.web.ui.fields import Group, fields_of
from hub.web.ui.forms import Form
from hub.web.ui.page import Page

SAVED = Text("Saved.")


def require_editing(page: Page) -> None:
    """Refuse a user who may not make changes.

    So that nobody fills in a form which the access rules would then refuse.
    """
    if not page.access.may_edit:
        raise forbidden(Text("make changes"))


def ask_first(page: Page, title: Text, loss: Text, trail: Trail) -> Reply:
    """A page that asks for confirmation.

    Its button posts the same address again, with `confirm`.
    """
    require_editing(page)
    page.changed_nothing()
    return page.render("confirm.html", title=title, loss=loss, trail=trail)


class Editor:
    def __init__(
        self,
        page: Page,
        groups: Sequence[Group],
        initial: Mapping[str, Any] | None = None,
        zone: ZoneInfo | None = None,
        *,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        require_editing(page)
        self.page, self.groups = page, groups
        self.form = Form(page, initial, defaults=defaults)
        self.values: dict[str, Any] = {}
        # The core's warnings, which wait for the user's second word.
        self.warnings: list[str] = []
        # The Delete button was pressed, so it is the deletion that they are about.
        self.is_removing = False
        shown = {**(initial or {}), **(defaults or {})}
        for field in fields_of(groups):
            stored = shown.get(field.name)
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
    def has_files(self) -> bool:
        return any(field.kind == "file" for field in fields_of(self.groups))

    def render(self, title: Fact, trail: Trail, template: str = "form.html", **more: Any) -> Reply:
        if self.warnings:
            self.page.changed_nothing()
        usual = {"lead": None, "submit": Text("Save"), "removal": None, "tabs": None}
        context = {**usual, "editor": self, "form": self.form, "title": title, "trail": trail}
        return self.page.render(template, **{**context, **more})
