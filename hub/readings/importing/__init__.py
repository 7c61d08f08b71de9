"""Importing files, and storing their readings."""
