"""Laying rows over the stored site, shared by imports and edits."""
