"""The types that all layers share. Nothing here knows the store or the network."""
