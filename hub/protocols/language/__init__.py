"""The language of device descriptions: TOML tables in, a checked `Description` out."""
