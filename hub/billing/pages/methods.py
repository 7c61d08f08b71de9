"""The ways of splitting a cost that the form offers, each with its usual options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hub.auth.building_view import BuildingView
from hub.model.names import key_name
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, tables_in
from hub.web.ui import buildings
from hub.web.ui.fields import Field, Group, Options, listed

METERED = ("cold_water", "hot_water", "heat", "gas", "electricity")
STANDING = ("area", "chargeable_area", "persons", "units")
# A method is one of these, the name of a rule, or TEXT for what only the plan's text can say.
KEY, RATE, FIXED, STAGES, TEXT = "key", "rate", "fixed", "split", "text"
SHARE = "share:"

RULES: dict[str, Fact] = {
    "cz-heating": Text("Heating by the decree"),
    "cz-hot-water": Text("Hot water by the decree"),
    "cz-cold-water": Text("Cold water by the Act"),
    "cz-combined-heat": Text("Heating and hot water together"),
    "tariff": Text("By a price list"),
}
PLAIN: dict[str, Fact] = {
    KEY: Text("In proportion"),
    STAGES: Text("In stages"),
    FIXED: Text("By fixed shares"),
    RATE: Text("At a direct price"),
}
_FITTINGS: dict[str, Fact] = {
    "hot_water": Text("With hot water"),
    "cold_only": Text("Cold water only"),
    "tap_outside": Text("A tap outside the flat"),
}
_SOURCES: dict[str, Fact] = {"boiler": Text("A boiler"), "substation": Text("A substation")}


def method_of(service: Settings) -> str:
    if rule := service.get("rule"):
        return str(rule) if str(rule) in RULES else TEXT
    if "split" in service:
        simple = all(stage.keys() <= {"percent", "key"} for stage in tables_in(service, "split"))
        return STAGES if simple else TEXT
    if "shares" in service:
        return FIXED if service.get("key") == FIXED and "rate" not in service else TEXT
    return RATE if "rate" in service else KEY


def method_name(service: Settings) -> Fact:
    name = {**RULES, **PLAIN}.get(method := method_of(service), Text("As the plan's text says"))
    if method == FIXED or "key" not in service:
        return name
    return Text("{method}: {key}", method=name, key=key_name(str(service["key"])))


def needs_cost(service: Settings) -> bool:
    rule = service.get("rule")
    return rule != "tariff" and "rate" not in service and (not rule or str(rule) in RULES)


@dataclass(frozen=True, slots=True)
class Choices:
    """What one service's fields may be set to."""

    # Those of all the buildings that the plan bills.
    building_views: Sequence[BuildingView]
    price_lists: Options
    service: Settings

    def groups(self, method: str) -> list[Group]:
        outside = Field(
            "exclude",
            Text("These pay nothing of it"),
            "several",
            options=self._places("section", "floor", "unit"),
        )
        own = {
            "cz-heating": self._heating,
            "cz-hot-water": self._hot_water,
            "cz-cold-water": self._cold_water,
            "cz-combined-heat": self._combined,
            "tariff": self._tariff,
            KEY: self._proportion,
            STAGES: self._stages,
            FIXED: self._fixed,
            RATE: self._rate,
            TEXT: list[Group],
        }[method]()
        return [*own, Group(Text("Places that are left out"), [outside], folded=True)]

    def _places(self, *kinds: str) -> Options:
        return [
            (
                key,
                f"{buildings.name_of(view, view.building)}, {name}"
                if len(self.building_views) > 1
                else name,
            )
            for view in self.building_views
            for key, name in buildings.place_options(view, *kinds)
        ]

    def _keys(self, *keys: str) -> Options:
        return [(key, key_name(key)) for key in keys]

    def _any_key(self) -> Options:
        places = (
            row for view in self.building_views for rows in view.places.values() for row in rows
        )
        own = sorted({name for row in places for name in row.numbers})
        return self._keys(*STANDING, *METERED, "hca", "degree_days", *own)

    def _key(self, options: Options, *, required: bool = True) -> Field:
        return Field("key", Text("Goes by"), "select", required, options=options)

    def _heat_key(self) -> Field:
        return self._key(self._keys("hca", "heat", "degree_days", "chargeable_area"))

    def _basic(self, prefix: str = "") -> list[Field]:
        return [
            Field(
                f"{prefix}uem_class",
                Text("Uem class of the building"),
                "select",
                options=[(c, c) for c in "ABCDEFG"],
            ),
            Field(
                f"{prefix}basic_percent",
                Text("Basic component"),
                "number",
                hint=Text("Empty follows the class."),
                unit="%",
                least=30,
                most=70,
            ),
            Field(
                f"{prefix}advice_centre",
                Text("Energy advice centre"),
                hint=Text("The statement must name one."),
                longest=4000,
            ),
        ]

    def _unmeasured(self, title: Text, prefix: str = "") -> Group:
        flats = self._places("unit")
        lists = {
            "refused": Text("Refused a device or a reading, and pay the penalty"),
            "unfitted": Text("Cannot have a device, and pay the average"),
            "disconnected": Text("Are disconnected, and pay the basic component"),
        }
        fields = [
            Field(prefix + name, label, "several", options=flats) for name, label in lists.items()
        ]
        return Group(title, fields, folded=True)

    def _heating(self) -> list[Group]:
        rule = Group(Text("The split"), [self._heat_key(), *self._basic()], style="across-2")
        return [rule, self._unmeasured(Text("Flats that are not measured"))]

    def _hot_water(self) -> list[Group]:
        parts = [("30", Text("The heat in the water")), ("0", Text("The water itself"))]
        fields = [
            Field("basic_percent", Text("The cost is of"), "select", True, options=parts),
            self._key(self._keys("hot_water", "persons", "area")),
        ]
        return [
            Group(Text("The split"), fields),
            self._unmeasured(Text("Flats that are not measured")),
        ]

    def _cold_water(self) -> list[Group]:
        fields = [
            Field("fittings", Text("The flats' fittings"), "select", options=listed(_FITTINGS)),
            Field("guide_figure", Text("Another guide figure"), "number", unit="m³", positive=True),
        ]
        hint = Text("It goes by the meters. If any flat has none, all go by guide figures.")
        return [Group(Text("The split"), fields, hint)]

    def _combined(self) -> list[Group]:
        apart = [
            Field("source", Text("The heat comes from"), "select", options=listed(_SOURCES)),
            Field(
                "hot_water_percent",
                Text("Hot water's share"),
                "number",
                unit="%",
                least=0,
                most=100,
            ),
            Field(
                "hot_water_key",
                Text("Hot water goes by"),
                "select",
                options=self._keys("hot_water", "persons", "area"),
            ),
            Field("off_season.quantity", Text("Heat used out of season"), "number", positive=True),
            Field(
                "off_season.days", Text("In how many days"), "number", least=1, most=366, decimals=0
            ),
        ]
        return [
            Group(Text("Between heating and hot water"), apart, style="across-2"),
            Group(
                Text("The split"), [self._heat_key(), *self._basic("heating.")], style="across-2"
            ),
            self._unmeasured(Text("Flats whose heating is not measured"), "heating."),
            self._unmeasured(Text("Flats whose hot water is not measured"), "hot_water."),
        ]

    def _tariff(self) -> list[Group]:
        meters = [
            (key, key)
            for s in self.building_views
            for key, rows in s.meters.items()
            if rows[0].medium == "electricity"
        ]
        fields = [
            Field("tariff", Text("Price list"), "select", True, options=self.price_lists),
            self._key(self._keys(*METERED), required=False),
        ]
        low = Field("low", Text("Meters of the low rate"), "several", options=meters)
        return [Group(Text("The split"), fields), Group(Text("Two rates"), [low], folded=True)]

    def _proportion(self) -> list[Group]:
        hint = Text("What the main meter shows beyond the flats' meters.")
        losses = Field("losses", Text("Losses go by"), "select", hint=hint, options=self._any_key())
        return [Group(Text("The split"), [self._key(self._any_key()), losses])]

    def _stages(self) -> list[Group]:
        percent = Field("percent", Text("Part of the cost"), "number", unit="%", least=0, most=100)
        columns = percent, self._key(self._any_key(), required=False)
        count = max(len(tables_in(self.service, "split")) + 1, 3)
        fields = [replace(c, name=f"split.{at}.{c.name}") for at in range(count) for c in columns]
        return [Group(Text("The split"), fields, style="across-2")]

    def _fixed(self) -> list[Group]:
        fields = [Field(SHARE + key, name, "number", least=0) for key, name in self._places("unit")]
        return [
            Group(
                Text("Shares in per cent"), fields, Text("A flat that is left empty pays nothing.")
            )
        ]

    def _rate(self) -> list[Group]:
        rate = Field("rate", Text("Price per unit"), "number", True, Text("For the whole period."))
        return [Group(Text("The split"), [rate, self._key(self._any_key())])]
