"""`cemhub serve`: supervised transports, one writer, scheduled jobs and HTTP."""
