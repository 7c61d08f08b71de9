"""The fields of a service's form, and the service read back from them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hub.auth.building_view import BuildingView
from hub.billing.allocation import SHARED_BY
from hub.billing.pages.methods import FIXED, KEY, RATE, STAGES, Method
from hub.billing.plan import Service
from hub.billing.price_lists import PriceLists
from hub.billing.service import InvoiceService
from hub.model import toml_tables
from hub.model.display_names import USE_NAMES, key_name
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, flattened, tables_in
from hub.sites.pages.advances import advanced_services
from hub.web.ui import buildings
from hub.web.ui.fields import Field, Group, Options, fields_of, listed
from hub.web.ui.form_marks import BUILDINGS, PRICE_LISTS
from hub.web.ui.forms import Form
from hub.web.ui.model_fields import Choices, ModelFields
from hub.web.ui.model_form import reserved_names, site_choices
from hub.web.ui.page import Page

METERED = ("cold_water", "hot_water", "heat", "gas", "electricity")
STANDING = ("area", "chargeable_area", "persons", "units")
SHARE = "share:"

UNIT = Field(
    "unit", Text("Unit of measure"), options=[(unit, unit) for unit in ("GJ", "m3", "kWh", "MWh")]
)
QUANTITY = Field("quantity", Text("Quantity"), "number", least=0, decimals=6)

_SPLIT = Text("Allocation")
_STRADDLING: dict[str, Fact] = {
    "days": Text("Is divided by days"),
    "last_day": Text("Counts where it ends"),
}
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
_VAT_AND_ADVANCE = Group(
    Text("VAT and the new advance"),
    [
        Field(
            "vat_percent",
            Text("VAT rate"),
            "number",
            hint=Text("For business payers. Empty is the law's for metered water and energy."),
            unit="%",
            least=0,
            most=100,
        ),
        Field(
            "advance_change_percent",
            Text("Expected change of costs"),
            "number",
            hint=Text("Empty is the plan's."),
            unit="%",
            least=-100,
            most=1000,
        ),
    ],
    folded=True,
)


class ServiceForm:
    """The form for one service of a plan.

    `stored` is the service as far as it fits the method. What has no field stays as it is.
    """

    def __init__(
        self, page: Page, view: BuildingView, plan: Settings, stored: Settings, method: Method
    ) -> None:
        self._page, self._view, self._stored, self._method = page, view, stored, method
        named = flattened(plan).get("places")
        self._places: list[str] = named if isinstance(named, list) else []
        # Those of all the buildings that the plan bills.
        self._views = page.access._views_holding(self._places) or [view]
        self._options = None
        self._common = dict(stored)
        if method.rule:
            self._common = {k: v for k, v in stored.items() if k in Service.model_fields}
            options = {k: v for k, v in stored.items() if k not in self._common}
            taken = {*Service.model_fields, *reserved_names(page)}
            self._options = ModelFields(method.rule.options, options, self._choices, taken)
        self.initial = {
            name.replace("shares.", SHARE, 1): value
            for name, value in flattened(self._common).items()
        }
        self.initial.setdefault("name", self.initial.get("id"))
        self.groups = self._groups()
        if self._options:
            self.initial |= self._options.initial

    @property
    def labels(self) -> dict[str, Fact]:
        own = {field.name: field.label for field in fields_of(self.groups)}
        return own | (self._options.labels if self._options else {})

    @property
    def unshown(self) -> list[str]:
        """The rule's options that have or need a value, but no field."""
        return self._options.unshown if self._options else []

    def service(self, form: Form, typed: Settings) -> Settings:
        method, service = self._method, dict(self._common)
        of_rule = self._options.initial if self._options else {}
        values = {name: value for name, value in typed.items() if name not in of_rule}
        _check(form, values, method)
        if "invoices" in values:
            unused = ("cost", "quantity", "unit") if values["invoices"] else ("straddling",)
            form.unused(*unused)
            values |= dict.fromkeys(unused)
        if method.id == STAGES:
            values["split"] = stages = toml_tables.take_rows(values, "split")
            _check_whole(form, "split.0.percent", [stage.get("percent", 0) for stage in stages])
        if method.id == FIXED:
            fields = {name: values.pop(name) for name in list(values) if name.startswith(SHARE)}
            shares = {k.removeprefix(SHARE): toml_tables.plain(v) for k, v in fields.items() if v}
            _check_whole(form, next(iter(fields), "name"), [one or 0 for one in fields.values()])
            values |= {"key": FIXED, "shares": shares}
        toml_tables.put(service, values)
        if method.rule and self._options:
            options = self._options.data(form, typed)
            if form.valid:
                self._options.validate(form, method.rule.options, options, only_shown=True)
            service |= {"rule": method.rule.name, **options}
        return service

    def _groups(self) -> list[Group]:
        known = {
            *advanced_services(self._view),
            *(i.service for i in InvoiceService(self._page.access).all(self._view.building)),
        }
        hint = Text("Advances and invoices name the service by it.")
        identity = [
            Field("name", Text("Name"), required=True, hint=Text("As the statements call it.")),
            Field("id", Text("Id"), hint=hint, options=[(one, one) for one in sorted(known)]),
        ]
        places = self._place_options("section", "floor", "unit")
        outside = Field("exclude", Text("Excluded units"), "several", options=places)
        hint = Text("With none ticked, all units.")
        uses = Field("uses", SHARED_BY, "several", hint=hint, options=listed(USE_NAMES))
        return [
            Group(None, identity),
            *(map(self._with_stored, _COST) if self._method.takes_cost else []),
            *self._splitting(),
            self._with_stored(Group(Text("Kinds of unit that pay for it"), [uses], folded=True)),
            self._with_stored(
                Group(Text("Units that do not pay for this service"), [outside], folded=True)
            ),
            _VAT_AND_ADVANCE,
        ]

    def _splitting(self) -> list[Group]:
        if self._options:
            return self._by_rule(self._options.root)
        plain = {KEY: self._proportion, STAGES: self._stages, FIXED: self._fixed, RATE: self._rate}
        return [self._with_stored(plain[self._method.id]())] if self._method.id in plain else []

    def _with_stored(self, group: Group) -> Group:
        """What the plan's text has set stays among the options, so that saving does not lose it."""

        def widened(field: Field) -> Field:
            stored = self.initial.get(field.name)
            if field.kind not in ("select", "several") or not isinstance(stored, str | list):
                return field
            own = [stored] if isinstance(stored, str) else stored
            more = [(value, value) for value in own if value not in dict(field.options)]
            return replace(field, options=[*field.options, *more])

        return replace(group, fields=list(map(widened, group.fields)))

    def _by_rule(self, options: Group) -> list[Group]:
        form, keys = self._method.form, []
        if form is None:
            keys = [_key(self._any_key(), required=False)]
        elif form.keys or "key" in self._stored:
            key = _key(_keys(form.keys), required=form.needs_key)
            keys = [replace(key, label=form.key_label or key.label)]
        first = self._with_stored(
            Group(_SPLIT, keys, form.hint if form else None, style="across-2")
        )
        first = replace(first, fields=[*first.fields, *options.fields])
        return [first, *options.groups] if first.fields or first.hint else [*options.groups]

    def _choices(self, source: Any) -> Choices:
        if source == PRICE_LISTS:
            return PriceLists(self._page.access).titles()
        if source == BUILDINGS and self._places:
            names = {k: name for view in self._views for k, name in buildings.place_options(view)}
            return {place: names.get(place, place) for place in self._places}
        return site_choices(source, lambda: self._views)

    def _place_options(self, *kinds: str) -> Options:
        return listed(self._choices(lambda view: dict(buildings.place_options(view, *kinds))))

    def _any_key(self) -> Options:
        places = (row for view in self._views for rows in view.places.values() for row in rows)
        own = sorted({name for row in places for name in row.numbers})
        return _keys([*STANDING, *METERED, "hca", "degree_days", *own])

    def _proportion(self) -> Group:
        hint = Text("What the main meter shows beyond the flats' meters.")
        losses = Field(
            "losses",
            Text("Allocation key for losses"),
            "select",
            hint=hint,
            options=self._any_key(),
        )
        return Group(_SPLIT, [_key(self._any_key()), losses])

    def _stages(self) -> Group:
        percent = Field("percent", Text("Part of the cost"), "number", unit="%", least=0, most=100)
        columns = percent, _key(self._any_key(), required=False)
        count = max(len(tables_in(self._stored, "split")) + 1, 3)
        fields = [replace(c, name=f"split.{at}.{c.name}") for at in range(count) for c in columns]
        return Group(_SPLIT, fields, style="across-2")

    def _fixed(self) -> Group:
        flats = self._place_options("unit")
        fields = [Field(SHARE + key, name, "number", least=0) for key, name in flats]
        hint = Text("A flat that is left empty pays nothing.")
        return Group(Text("Shares in per cent"), fields, hint)

    def _rate(self) -> Group:
        rate = Field("rate", Text("Price per unit"), "number", True, Text("For the whole period."))
        return Group(_SPLIT, [rate, _key(self._any_key())])


def _keys(keys: Sequence[str]) -> Options:
    return [(key, key_name(key)) for key in keys]


def _key(options: Options, *, required: bool = True) -> Field:
    return Field("key", Text("Allocation key"), "select", required, options=options)


def _check(form: Form, values: Settings, method: Method) -> None:
    for one in [name for name in values if name.startswith("split.") and name.endswith("percent")]:
        other = one.replace("percent", "key")
        if (values[one] is None) != (values[other] is None):
            form.reject(one if values[one] is None else other, Text("Fill this in."))
    # Last period's unit may wait for this period's quantity, but a quantity needs its unit.
    if values.get("invoices") is False and values["quantity"] is not None and not values["unit"]:
        form.reject("unit", Text("Fill this in."))
    if method.form and not method.form.takes_credit and (values.get("cost") or 0) < 0:
        form.reject("cost", Text("Write {least} or more.", least=0))
    if values.get("losses") and values["key"] not in METERED:
        form.reject("losses", Text("Losses go only with a cost that is split by meters."))


def _check_whole(form: Form, name: str, percentages: list[int]) -> None:
    if (total := sum(percentages)) != 100:
        form.reject(name, Text("The percentages add up to {total}, not to 100.", total=total))
