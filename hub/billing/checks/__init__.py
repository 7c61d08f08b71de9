"""Findings about a bill, and confirming the grave ones."""
