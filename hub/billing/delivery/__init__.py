"""A run's files: exporting them, and getting each statement to its payer."""
