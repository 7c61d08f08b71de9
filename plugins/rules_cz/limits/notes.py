"""What the statement says of the choices that the limits leave open."""

from collections.abc import Iterator

from hub import Text

from ..components import Split
from ..options import HeatingOptions

_CHOICES = {
    "limit_method": {
        "resplit": Text("Each round of the limits splits the rest into both components again."),
        "split_once": Text("The limits change only the consumption component."),
    },
    "pinning": {
        "together": Text(
            "Flats that are below or above the limits are all brought to them at once."
        ),
        "lower_first": Text("The lower limit is applied before the upper one."),
        "upper_first": Text("The upper limit is applied before the lower one."),
        "released": Text("A flat stays at a limit only if the final price puts it there."),
    },
    "limits_for": {
        "flat": Text("The limits are tested on a flat for the whole period."),
        "payer": Text("The limits are tested on each payer's time in a flat."),
    },
    "limit_average": {
        "all": Text("Disconnected and unfitted flats count in the average behind the limits."),
        "measured": Text("Disconnected and unfitted flats are left out of the limits' average."),
    },
    "penalty_cap": {
        "none": Text("The upper limit does not cap a penalty."),
        "upper_limit": Text("The upper limit caps a penalty."),
    },
}


def limit_notes(split: Split, options: HeatingOptions, method: str) -> Iterator[Text]:
    """The notes on those choices that could bear on this billing unit."""
    applied = {"limit_method": method, "pinning": options.pinning}
    if any(len({stay.payer for stay in stays}) > 1 for stays in split.charge.basis.flats.values()):
        applied["limits_for"] = options.limits_for
    if split.having("unfitted", "disconnected"):
        applied["limit_average"] = options.limit_average
    if split.having("refused") and split.law.penalty_outside_average:
        yield Text("Penalised flats stand outside the limits and their average (Act, § 6(3)).")
    elif split.having("refused"):
        applied["penalty_cap"] = options.penalty_cap
    for name, value in applied.items():
        yield _CHOICES[name][value]
