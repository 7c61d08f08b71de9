"""Configuration, plugin loading, and a data folder opened with both."""
