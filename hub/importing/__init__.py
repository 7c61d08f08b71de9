"""Files into the store: site tables and readings, all of them or nothing."""
