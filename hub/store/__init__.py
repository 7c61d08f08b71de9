"""All SQL, on SQLite or PostgreSQL. `Store` opens the database, with a part for each subject."""
