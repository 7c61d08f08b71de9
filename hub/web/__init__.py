"""HTTP for people and programs: routes, the gate before them, and rate limits."""
