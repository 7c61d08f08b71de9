"""Who may see and change what. Every route reaches the data through this package."""
