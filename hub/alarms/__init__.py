"""Finding trouble in readings and events, and keeping the alarms that tell of it."""
