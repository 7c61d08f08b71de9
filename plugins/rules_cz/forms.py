"""The words of the rules' forms. `options` puts them on the options."""

from hub import FormField, FormGroup, RuleForm, Text, key_name

_HEAT_KEYS = ("hca", "heat", "degree_days", "chargeable_area")
_WATER_KEYS = ("hot_water", "persons", "area")

HEATING = RuleForm(
    Text("Heating by the decree"), keys=_HEAT_KEYS, needs_key=True, takes_credit=False
)
HOT_WATER = RuleForm(
    Text("Hot water by the decree"), keys=_WATER_KEYS, needs_key=True, takes_credit=False
)
COLD_WATER = RuleForm(
    Text("Cold water by the Act"),
    hint=Text("It goes by the meters. If any flat has none, all go by guide figures."),
    takes_credit=False,
)
COMBINED = RuleForm(
    Text("Heating and hot water together"),
    keys=_HEAT_KEYS,
    needs_key=True,
    key_label=Text("Allocation key for heating"),
    takes_credit=False,
)

UEM_CLASS = FormField(Text("Uem class of the building"))
HEATING_BASIC = FormField(Text("Basic component"), hint=Text("Empty follows the class."), unit="%")
ADVICE_CENTRE = FormField(Text("Energy advice centre"), hint=Text("The statement must name one."))
HOT_WATER_BASIC = FormField(
    Text("Type of cost"),
    choices={30: Text("The heat in the water"), 0: Text("The water itself")},
    default=30,
)
COMMON_ROOMS = FormField(
    Text("Hot water drawn in common rooms"),
    hint=Text("Metered water of a laundry or the like goes to those who used it."),
    unit="m³",
    choices="payers",
)
FITTINGS = FormField(
    Text("The flats' fittings"),
    choices={
        "hot_water": Text("With hot water"),
        "cold_only": Text("Cold water only"),
        "tap_outside": Text("A tap outside the flat"),
    },
)
GUIDE_FIGURE = FormField(Text("Another guide figure"), unit="m³")

HOT_WATER_KEY = FormField(
    Text("Allocation key for hot water"), choices={key: key_name(key) for key in _WATER_KEYS}
)
SOURCE = FormField(
    Text("Heat source"),
    choices={"boiler": Text("A boiler"), "substation": Text("A substation")},
)
HOT_WATER_PERCENT = FormField(
    Text("Hot water's share"),
    hint=Text("Empty goes by the heat used out of season, or else by the decree."),
    unit="%",
)
OFF_SEASON = FormField(Text("Heat used out of season"))

_UNMEASURED = FormGroup(Text("Unmetered units"), folded=True)
REFUSED = FormField(
    Text("Refused a device or a reading, and pay the penalty"), group=_UNMEASURED, choices="flats"
)
UNFITTED = FormField(
    Text("Cannot have a device, and pay the average"), group=_UNMEASURED, choices="flats"
)
DISCONNECTED = FormField(
    Text("Are disconnected, and pay the basic component"), group=_UNMEASURED, choices="flats"
)
RESUMED = FormField(
    Text("Flats that are read again"),
    hint=Text("The average use per m² in the unread time is deducted from their reading."),
    group=_UNMEASURED,
    choices="flats",
)
AVERAGE = FormField(
    Text("The average"),
    choices={
        "unread_period": Text("Of the unread time"),
        "current_period": Text("Of this period"),
    },
)

_STATEMENT = FormGroup(Text("More for the statements"), folded=True)
OTHER_ADVICE_CENTRE = FormField(Text("Energy advice centre"), group=_STATEMENT)
SUPPLIER = FormField(Text("From the heat supplier's bill"), group=_STATEMENT)
DEGREE_DAYS = FormField(
    Text("Degree-days for the chart"),
    hint=Text("Needed only without an outdoor sensor."),
    group=_STATEMENT,
)
PREVIOUS_UNITS = FormField(
    Text("Use in the period before"),
    hint=Text("Needed only where the hub has no readings of that period."),
    group=_STATEMENT,
    choices="flats",
)

SHARED_SUPPLY = FormField(
    Text("One supply for several buildings"),
    hint=Text("The cost is first split among the buildings that are billed together."),
)
LATE = FormField(Text("Buildings whose data came late"), choices="buildings")
DELIVERED = FormField(Text("Hot water delivered"), hint=Text("Only for hot water."), unit="m³")
EXCESS_OF = FormField(
    Text("An excess is a share of"),
    choices={"delivered": Text("The water delivered"), "readings": Text("The water read")},
)

_RARE = FormGroup(
    Text("Advanced settings"),
    hint=Text("Where the law is silent or unclear, the usual reading is already chosen."),
    folded=True,
)
_STOP = Text("Stop the billing")
UEM_RATIO = FormField(Text("Uem over the reference Uem"), group=_RARE)
BASIC_PERCENT_2023 = FormField(
    Text("Basic component of 2023"),
    hint=Text("A higher one stays for 2024."),
    unit="%",
    group=_RARE,
)
SEASON_TEMPERATURE = FormField(
    Text("Long-term outdoor mean of the season"),
    hint=Text("For rooms with a design temperature of their own."),
    unit="°C",
    group=_RARE,
)
FIVE_WALLS = FormField(Text("Coefficient of five or more heated walls"), group=_RARE)


def _reading(label: Text, **choices: Text) -> FormField:
    """A choice between readings of the law."""
    return FormField(label, group=_RARE, choices=choices)


PENALTY_WORDING = _reading(
    Text("Penalties of 2022 follow"),
    period_start=Text("The Act at the period's start"),
    from_2023=Text("The Act from 2023"),
)
PENALTY_AVERAGE = _reading(
    Text("A penalty comes from"),
    others=Text("The others' average"),
    unit=Text("The average of all (until 2022)"),
)
PENALTY_CAP = _reading(
    Text("A penalty is capped"),
    none=Text("Not at all"),
    upper_limit=Text("By the upper limit (until 2022)"),
)
FIRST_OUT = _reading(
    Text("Taken out first"),
    unfitted=Text("Flats that cannot have a device"),
    refused=Text("Penalised flats"),
)
ZERO_READINGS = _reading(
    Text("When all readings are zero"), area=Text("Split by area"), refuse=_STOP
)
UNREAD_CHANGE = _reading(
    Text("A change of payer without a reading"),
    estimate=Text("Is estimated"),
    last_reading=Text("Goes by the last reading"),
)
AREAS = _reading(
    Text("Chargeable area"),
    auto=Text("As entered, or from the rooms"),
    rooms=Text("Always from the rooms"),
    floor=Text("Is the floor area"),
)
BASIC_SHIFT = _reading(
    Text("The basic component may lie"),
    beyond_range=Text("Also outside 40 to 60 %"),
    within_range=Text("Only within 40 to 60 %"),
)
LIMIT_METHOD = _reading(
    Text("In each round of the limits"),
    resplit=Text("The rest is split again"),
    split_once=Text("Only the consumption component moves"),
)
PINNING = _reading(
    Text("The limits are applied"),
    together=Text("Both at once"),
    lower_first=Text("The lower first"),
    upper_first=Text("The upper first"),
    released=Text("By one price, without rounds"),
)
LIMIT_FALLBACK = _reading(
    Text("When the limits cannot reach the total"), one_price=Text("Find one price"), refuse=_STOP
)
LIMIT_AVERAGE = _reading(
    Text("The limits' average is of"), all=Text("All flats"), measured=Text("The measured flats")
)
LIMITS_FOR = _reading(
    Text("The limits are tested on"),
    flat=Text("The flat's whole period"),
    payer=Text("Each payer's time"),
)
CLIMATE = _reading(
    Text("Unread heat is divided by"),
    measured=Text("The measured weather"),
    annex_3=Text("Annex 3"),
)
PART_MONTHS = _reading(
    Text("A month of annex 3"),
    by_days=Text("Is divided by days"),
    whole=Text("Goes whole to the first payer"),
)
