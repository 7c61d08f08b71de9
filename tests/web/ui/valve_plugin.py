"""A plugin whose page does nothing to be safe: hand-written fields, and work outside the store."""

import time
from pathlib import Path

from hub import hookimpl
from hub.model.text import Text
from hub.web.ui.forms import Form
from hub.web.ui.page import staff_page


def valve(page):
    """Each turn is a line in a file, and the last line is what is stored."""
    log = page.access._hub.folder / "valve.log"
    turns = log.read_text().splitlines() if log.exists() else []
    form = Form(page, {"position": turns[-1] if turns else None})
    position, why = form.text("position"), form.choice("why", ["season", "other"])
    if why == "other":
        form.text("remark")
    form.password("pin")
    if form.valid:
        # Long enough for a second request to arrive.
        time.sleep(0.2)
        log.write_text("".join(f"{turn}\n" for turn in (*turns, position)))
        if position == "jammed":
            raise RuntimeError("the valve is jammed")
        return page.redirect("/account", Text("Saved."))
    return page.render("valve/valve.html", form=form)


@hookimpl
def register_pages():
    return [
        staff_page("/valve", valve),
        staff_page("/valve", valve, method="POST"),
    ]


@hookimpl
def register_templates():
    return Path(__file__).with_name("valve_templates")
