"""All SQL: the schema, the site tables and the readings."""
