"""Tables of readings: the hub's own, other people's by options, Elvaco's and ČEZ's."""
