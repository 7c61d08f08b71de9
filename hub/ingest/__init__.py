"""How files and messages become stored readings."""
