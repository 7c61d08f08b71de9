"""Payers' objections to their statements, and their requests for documents."""
