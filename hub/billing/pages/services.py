"""The page for one service of the plan."""

from hub.billing.pages.methods import TEXT, method_of
from hub.billing.pages.plans import PlanEditor, on_plan
from hub.billing.pages.service_form import ServiceForm
from hub.model import toml_tables
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import Editor

# What a service keeps when it gets another method, and what too if that method splits a cost.
_COMMON = ("id", "name", "vat_percent", "advance_change_percent", "exclude")
_COSTS = ("cost", "quantity", "unit", "invoices", "straddling")


@on_plan
def service(work: PlanEditor) -> Reply:
    page, services, offered = work.page, work.services, work.methods
    old = buildings.row_named(page, services, lambda one: one.get("id", "?")) or {}
    index = services.index(old) if old else len(services)
    del services[index : index + 1]
    if old and page.call.form.get("delete"):
        work.plan["service"] = services
        return work.keep()
    was = method_of(old, offered) if old else next(iter(offered.values()))
    method = offered.get(page.query("method"), was)
    fitting = (*_COMMON, *_COSTS) if method.takes_cost else _COMMON
    stored = {name: value for name, value in old.items() if method is was or name in fitting}
    fields = ServiceForm(page, work.view, work.plan, stored, method)
    editor = Editor(page, fields.groups, fields.initial)
    new = fields.service(editor.form, editor.values)
    taken = [str(other.get("id")) for other in services]
    if new.get("id") in taken:
        editor.form.reject("id", Text("Another service has this id."))
    if editor.form.valid:
        new = {"id": new.get("id") or toml_tables.free_id(new["name"], taken), **new}
        work.plan["service"] = [*services[:index], new, *services[index:]]
        return work.keep()
    lead = Text("First choose how the cost is split.")
    if method.id == TEXT:
        lead = Text("How it is split can be changed in the plan's text.")
    elif fields.unshown:
        names = ", ".join(fields.unshown)
        lead = Text("Only the plan's text has these, and saving keeps them: {names}", names=names)
    return editor.render(
        Text("Service") if old else Text("New service"),
        work.trail,
        lead=lead,
        tabs=(
            [(one.title, page.here(method=one.id)) for one in offered.values()],
            page.here(method=method.id),
        ),
        removal=old and Text("Remove the service"),
    )
