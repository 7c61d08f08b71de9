"""The compiled loops. Each module has a .pyi that describes it."""
