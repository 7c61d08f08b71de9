"""From readings to quantities: consumption, degree-days, heating days, water balance."""
