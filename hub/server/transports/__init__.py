"""What transports build on: MQTT, webhooks, sockets, buses and their settings."""
