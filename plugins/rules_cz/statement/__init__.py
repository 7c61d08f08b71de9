"""What § 6 wants on a statement beside the amounts."""
