"""A bill as PDF files."""
