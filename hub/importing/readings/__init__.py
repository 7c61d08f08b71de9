"""Tables of readings: converted, sorted by meter, put on UTC and stored."""
