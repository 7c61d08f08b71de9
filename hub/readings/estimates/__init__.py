"""Estimating a meter's use during a failure."""
