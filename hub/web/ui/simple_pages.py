"""Pages that need no template of their own."""

from collections.abc import Sequence
from typing import Any

from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui.charts import BarChart, LineChart
from hub.web.ui.editor import ask_first
from hub.web.ui.model_form import ModelForm
from hub.web.ui.page import Page
from hub.web.ui.tables import Table


def show_page(
    page: Page,
    title: Fact,
    *parts: Text | Table | BarChart | LineChart | ModelForm[Any],
    lead: Text | None = None,
    trail: Sequence[tuple[Fact, str]] = (),
    actions: Sequence[tuple[Fact, str]] = (),
) -> Reply:
    """A page of parts, one beneath another. A `Text` among them is a notice.

    `lead` stands under the title. `trail` has the pages that lead here and `actions` the buttons
    beside the title, each as a label and an address.
    """
    forms = [part for part in parts if isinstance(part, ModelForm)]
    return page.render(
        "simple_page.html",
        status=422 if any(form.has_mistakes for form in forms) else 200,
        title=title,
        parts=parts,
        lead=lead,
        trail=trail,
        actions=actions,
        is_narrow=len(forms) == len(parts),
    )


def ask_confirmation(
    page: Page, action: Text, loss: Text, trail: Sequence[tuple[Fact, str]]
) -> Reply | None:
    """For a POST that destroys something: a page that asks, or None once the user has agreed.

    `action` is its title and its button. Cancelling leads to the last page of `trail`.
    """
    return None if page.call.form.get("confirm") else ask_first(page, action, loss, trail)
