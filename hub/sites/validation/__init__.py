"""The checks of the site tables, shared by imports and edits."""
