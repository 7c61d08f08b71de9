"""Counting what devices send, and holding it against what was ordered and promised."""
