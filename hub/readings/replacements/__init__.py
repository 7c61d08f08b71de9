"""Replacing a building's meters: what is due, the fitter's work list, and the protocols."""
