"""Billing runs: drafts, issued versions and their corrections."""
