"""The table [[plugins.myplugin]] in hub.toml."""

from hub import Secret, TransportSettings


class PluginSettings(TransportSettings):
    secret: Secret | None = None
    """What senders give as "Authorization: Bearer SECRET". Without it there is no webhook."""
