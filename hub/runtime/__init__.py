"""Configuration, plugin loading and the running hub."""
