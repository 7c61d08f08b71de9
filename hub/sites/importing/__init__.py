"""Importing the site tables, and what all importers share."""
