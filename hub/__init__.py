"""CEM Hub."""
