"""A customer's whole export: writing it, and importing it into another hub."""
