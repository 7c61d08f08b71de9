"""Who may change site tables and readings, and the forms in which they send them."""
