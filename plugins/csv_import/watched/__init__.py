"""The watched folder: a transport that imports files as they arrive."""
