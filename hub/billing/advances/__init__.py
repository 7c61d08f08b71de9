"""Advances: entering them for a house, settling them in a bill, and proposing new ones."""
