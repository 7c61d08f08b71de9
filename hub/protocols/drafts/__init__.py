"""Writing a first device description from a device's messages."""
