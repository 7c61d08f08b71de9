"""Reading meters by hand: rounds, handovers at a move, and occupants' own readings."""
