"""The main meter against the flats' meters: the losses, and whether they are believable."""

from fractions import Fraction

from hub.billing.keys.basis import Basis
from hub.model.bills import Figure
from hub.model.display_names import key_name
from hub.model.rounding import rounded
from hub.model.text import Finding, Text

# Meters' tolerances and common use explain losses up to about this share.
USUAL_LOSSES = Fraction(20, 100)


def lost_share(basis: Basis, medium: str, unit: str) -> tuple[Fraction, tuple[Figure, ...]]:
    """The share of the main meter's use that no flat's meter shows, and the statement's figures."""
    main, flats = basis.losses(medium)
    lost = max((main - flats) / main, Fraction(0)) if main else Fraction(0)
    if flats > main or lost > USUAL_LOSSES:
        text = Text(
            "The losses are odd ({medium}): the main meter shows {main} and the flats {flats}.",
            medium=key_name(medium),
            main=main,
            flats=flats,
        )
        basis.warn(Finding("odd-losses", medium, text, grave=True))
    return lost, (
        Figure(Text("Main meter"), main, unit),
        Figure(Text("Sum of the flats' meters"), flats, unit),
        Figure(Text("Common use and losses"), rounded(100 * lost, 4), "%"),
    )


def main_meter_figures(basis: Basis, medium: str) -> tuple[Figure, ...]:
    """The figures that compare the main meter with the flats' meters.

    For water that goes wholly by the flats' meters, if the main meter has been read.
    """
    trial = basis.scratch()
    main = trial.main_use(basis.places, medium)
    if main is None:
        return ()
    if unread := [finding for finding in trial.findings if finding.grave]:
        text = Text("The losses cannot be checked. {cause}", cause=unread[0].text)
        basis.warn(Finding("main-meter-unread", unread[0].subject, text))
        return ()
    _, figures = lost_share(trial, medium, basis.unit_of(medium))
    if any(finding.code == "no-main-meter" for finding in trial.findings):
        return ()
    # A flat that this service leaves out or penalises needs no reading for it.
    basis.main_use(basis.places, medium)
    basis.warn(*(finding for finding in trial.findings if finding.code == "odd-losses"))
    return figures
