"""A building's places, occupants and meters, and changes to them."""
