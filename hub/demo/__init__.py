"""A simulated house, to try the hub on."""
