"""Users, tokens, and who may see what. Every route reaches the data through `Access`."""
