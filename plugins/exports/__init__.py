"""Plugins that hand data out."""
