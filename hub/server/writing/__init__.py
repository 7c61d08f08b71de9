"""The one writer: messages into the store, or into the spool while that fails."""
