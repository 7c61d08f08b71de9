"""A piece of a cost that is allocated on its own, and then shown among the others."""

from dataclasses import replace
from fractions import Fraction

from hub import Allocation, Charge, Fact, Figure, Text, rounded


def piece_of(charge: Charge, share: Fraction) -> Charge:
    """A share of a charge. The invoiced quantity is divided like the cost."""
    quantity = None if charge.quantity is None else rounded(Fraction(charge.quantity) * share, 6)
    return replace(charge, quantity=quantity)


def named(allocation: Allocation, name: Fact, origin: Text, currency: str) -> Allocation:
    """Say which piece each part and figure belongs to, and how its cost came about."""

    def titled(label: Text) -> Text:
        return Text("{place}: {name}", place=name, name=label)

    def figures(own: tuple[Figure, ...]) -> tuple[Figure, ...]:
        return tuple(replace(figure, label=titled(figure.label)) for figure in own)

    cost = sum((part.cost for part in allocation.parts), Fraction(0))
    parts = tuple(
        replace(
            part,
            name=titled(part.name),
            lines={
                payer: replace(line, steps=(origin, *line.steps))
                for payer, line in part.lines.items()
            },
        )
        for part in allocation.parts
    )
    return replace(
        allocation,
        parts=parts,
        figures=figures((Figure(Text("Total cost"), cost, currency), *allocation.figures)),
        payer_figures={payer: figures(own) for payer, own in allocation.payer_figures.items()},
    )


def together(pieces: list[tuple[Fact, Allocation]], *opening: Text) -> Allocation:
    """Merge the pieces' allocations.

    A note that does not hold for every piece says which one it is about.
    """
    notes = [
        note
        if all(note in other.notes for _, other in pieces)
        else Text("{place}: {name}", place=name, name=note)
        for name, piece in pieces
        for note in piece.notes
    ]
    whole = Allocation.joined([piece for _, piece in pieces])
    return replace(whole, notes=tuple(dict.fromkeys([*opening, *notes])))
