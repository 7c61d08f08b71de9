"""A customer's export: all their data in one folder, and importing it again."""
