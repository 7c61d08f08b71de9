"""Changes to the site tables: laid over what is stored, and checked as a whole."""
