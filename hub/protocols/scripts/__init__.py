"""Vendors' JavaScript codecs."""
