"""Looking after the store: compacting, checking, backing up, restoring and moving it."""
