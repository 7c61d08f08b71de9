"""Plain types with no I/O."""
