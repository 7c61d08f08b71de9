"""The form for one service of the plan."""

from dataclasses import replace

from hub.billing.pages import methods
from hub.billing.pages.plans import Work, on_plan
from hub.billing.price_lists import PriceLists
from hub.billing.service import InvoiceService
from hub.model import toml_tables
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, flattened
from hub.sites.pages.occupants import advanced_services
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.forms import Form

# What a service keeps when it gets another method.
_COMMON = ("id", "name", "exclude")
_UNMEASURED = ("refused", "unfitted", "disconnected")
_STRADDLING: dict[str, Fact] = {
    "days": Text("Is divided by days"),
    "last_day": Text("Counts where it ends"),
}
UNIT = Field(
    "unit", Text("Unit of measure"), options=[(unit, unit) for unit in ("GJ", "m3", "kWh", "MWh")]
)
QUANTITY = Field("quantity", Text("Quantity"), "number", least=0, decimals=6)
_COST = [
    Group(
        Text("The cost"), [Field("invoices", Text("Take it from the suppliers' invoices"), "flag")]
    ),
    Group(
        None,
        [
            Field(
                "cost",
                Text("Cost with VAT"),
                "number",
                hint=Text("It can wait until the check."),
                decimals=2,
            ),
            QUANTITY,
            UNIT,
        ],
        style="typed-cost",
    ),
    Group(
        None,
        [
            Field(
                "straddling",
                Text("An invoice that reaches outside the period"),
                "select",
                hint=Text("Without a choice, such an invoice stops the billing."),
                options=listed(_STRADDLING),
            )
        ],
        style="invoiced-cost",
    ),
]


@on_plan
def service(work: Work) -> Reply:
    page, services = work.page, work.services
    old = buildings.row_named(page, services, lambda one: one.get("id", "?")) or {}
    index = services.index(old) if old else len(services)
    del services[index : index + 1]
    if old and page.call.form.get("delete"):
        work.plan["service"] = services
        return work.keep()
    offered = {k: v for k, v in methods.RULES.items() if k in work.kept.rules} | methods.PLAIN
    was = methods.method_of(old) if old else next(iter(offered))
    method = page.query("method") if page.query("method") in offered else was
    initial = _initial(old, method, was)
    editor = Editor(page, _groups(work, old, method, initial), initial)
    kept = {k: v for k, v in old.items() if method == was or k in _COMMON}
    new = _service(editor.form, dict(editor.values), kept, method)
    taken = [str(other.get("id")) for other in services]
    if new.get("id") in taken:
        editor.form.reject("id", Text("Another service has this id."))
    if editor.form.valid:
        new = {"id": new.get("id") or toml_tables.free_id(new["name"], taken), **new}
        work.plan["service"] = [*services[:index], new, *services[index:]]
        return work.keep()
    return editor.render(
        Text("Service") if old else Text("New service"),
        work.trail,
        lead=Text("How it is split can be changed in the plan's text.")
        if method == methods.TEXT
        else Text("First choose how the cost is split."),
        tabs=(
            [(name, page.here(method=key)) for key, name in offered.items()],
            page.here(method=method),
        ),
        removal=old and Text("Remove the service"),
    )


def _initial(old: Settings, method: str, was: str) -> Settings:
    costs = ("cost", "quantity", "unit", "invoices", "straddling")
    initial = flattened({k: v for k, v in old.items() if method == was or k in (*_COMMON, *costs)})
    initial = {name.replace("shares.", methods.SHARE, 1): value for name, value in initial.items()}
    initial.setdefault("name", initial.get("id"))
    if method == "cz-hot-water":
        initial["basic_percent"] = "0" if initial.get("basic_percent") == 0 else "30"
    return initial


def _groups(work: Work, old: Settings, method: str, initial: Settings) -> list[Group]:
    access = work.page.access
    named = flattened(work.plan).get("places")
    building_views = [
        s
        for s in access.building_views()
        if isinstance(named, list) and not s.places.keys().isdisjoint(named)
    ]
    known = {
        *advanced_services(work.view),
        *(i.service for i in InvoiceService(access).all(work.view.building)),
    }
    hint = Text("Advances and invoices name the service by it.")
    identity = [
        Field("name", Text("Title"), required=True, hint=Text("As the statements call it.")),
        Field("id", Text("Id"), hint=hint, options=[(one, one) for one in sorted(known)]),
    ]
    choices = methods.Choices(
        building_views or [work.view], listed(PriceLists(access).titles()), old
    )
    has_cost = method not in (methods.RATE, "tariff") and (
        method != methods.TEXT or "rate" not in old
    )
    groups = [Group(None, identity), *(_COST if has_cost else []), *choices.groups(method)]
    return [
        replace(g, fields=[_with_stored(f, initial.get(f.name)) for f in g.fields]) for g in groups
    ]


def _with_stored(field: Field, stored: object) -> Field:
    """What the plan's text has set stays among the options, so that saving does not lose it."""
    if field.kind not in ("select", "several") or not isinstance(stored, str | list):
        return field
    own = [stored] if isinstance(stored, str) else stored
    return replace(
        field, options=[*field.options, *((v, v) for v in own if v not in dict(field.options))]
    )


def _service(form: Form, values: Settings, service: Settings, method: str) -> Settings:
    _check(form, values, method)
    if "invoices" in values:
        unused = ("cost", "quantity", "unit") if values["invoices"] else ("straddling",)
        form.unused(*unused)
        values |= dict.fromkeys(unused)
    if method in methods.RULES:
        values["rule"] = method
    if method == "cz-hot-water":
        values["basic_percent"] = 0 if values["basic_percent"] == "0" else None
        values["key"] = None if values["key"] == "hot_water" else values["key"]
    if method == methods.STAGES:
        values["split"] = stages = toml_tables.take_rows(values, "split")
        _check_whole(form, "split.0.percent", [stage.get("percent", 0) for stage in stages])
    if method == methods.FIXED:
        fields = {name: values.pop(name) for name in list(values) if name.startswith(methods.SHARE)}
        shares = {
            k.removeprefix(methods.SHARE): toml_tables.plain(v) for k, v in fields.items() if v
        }
        _check_whole(form, next(iter(fields), "name"), [share or 0 for share in fields.values()])
        values |= {"key": methods.FIXED, "shares": shares}
    toml_tables.put(service, values)
    return service


def _check(form: Form, values: Settings, method: str) -> None:
    pairs = [("off_season.quantity", "off_season.days")]
    pairs += [
        (name, name.replace("percent", "key"))
        for name in values
        if name.startswith("split.") and name.endswith("percent")
    ]
    for one, other in pairs:
        if (values.get(one) is None) != (values.get(other) is None):
            form.reject(one if values.get(one) is None else other, Text("Fill this in."))
    # Last period's unit may wait for this period's quantity, but a quantity needs its unit.
    if values.get("invoices") is False and values["quantity"] is not None and not values["unit"]:
        form.reject("unit", Text("Fill this in."))
    if method in methods.RULES and (values.get("cost") or 0) < 0:
        form.reject("cost", Text("Write {least} or more.", least=0))
    if values.get("losses") and values["key"] not in methods.METERED:
        form.reject("losses", Text("Losses go only with a cost that is split by meters."))
    for prefix in ("", "heating.", "hot_water."):
        flats = [flat for name in _UNMEASURED for flat in values.get(prefix + name, [])]
        if len(flats) != len(set(flats)):
            form.reject(prefix + _UNMEASURED[0], Text("A flat can be in only one of these lists."))


def _check_whole(form: Form, name: str, percentages: list[int]) -> None:
    if (total := sum(percentages)) != 100:
        form.reject(name, Text("The percentages add up to {total}, not to 100.", total=total))
