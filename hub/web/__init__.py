"""HTTP for people and programs: routes, middleware, and rate limits."""
