"""The season: where each building stands in billing a period, and steps for many at once."""
