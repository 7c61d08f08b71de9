"""Two simulated houses, to try the hub on."""
