"""News of alarms into the outbox, and all that waits there out to its notifier."""
