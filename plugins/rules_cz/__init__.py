"""The Czech allocation rules."""
