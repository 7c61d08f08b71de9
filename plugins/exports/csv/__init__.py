"""A bill as CSV files."""
