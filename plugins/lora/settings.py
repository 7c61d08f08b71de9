"""One [[plugins.lora]] table."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hub import ApiUrl, MqttSettings, Secret


class LoraSettings(MqttSettings):
    source: Literal["chirpstack", "tts", "loriot", "cra"]
    """The network server."""

    secret: Secret | None = None
    """Opens the webhook /ingest/lora/SOURCE to those who send it as a Bearer token."""

    topic: str | None = None
    """The MQTT topic filter, if it is not the network's usual one."""

    api_url: ApiUrl | None = None
    """The address of The Things Stack, to fetch missed uplinks from its storage."""

    api_key: Secret | None = None
    """A key with the right to read the application's traffic."""

    application: str | None = Field(default=None, pattern=r"^[a-z0-9][a-z0-9-]*$")
    """The application's id, without @TENANT."""

    backfill_minutes: int = Field(default=15, ge=1, le=1440)
    """How often the storage is asked."""

    @field_validator("topic")
    @classmethod
    def _is_a_filter(cls, topic: str | None) -> str | None:
        if topic is not None and not (
            topic and re.fullmatch(r"((\+|[^+#/\0]*)/)*(#|\+|[^+#/\0]*)", topic)
        ):
            raise ValueError("it should be an MQTT filter: + is a whole level, and # the last one")
        return topic

    @model_validator(mode="before")
    @classmethod
    def _default_to_mqtt_3(cls, table: Any) -> Any:
        # The Things Stack has no MQTT 5. CRA wants the client id as it is, so hubs cannot share.
        is_single = isinstance(table, dict) and table.get("source") in ("tts", "cra")
        return {"mqtt_version": 3, **table} if is_single else table

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        backfill = (self.api_url, self.api_key, self.application)
        if any(backfill) and self.source != "tts":
            raise ValueError('api_url, api_key and application are for source = "tts" only')
        if any(backfill) and not all(backfill):
            raise ValueError("back-fill needs all of api_url, api_key and application")
        if not (self.mqtt or self.secret or self.api_url):
            raise ValueError("give `mqtt` for a broker, or `secret` for a webhook")
        if self.topic and not self.mqtt:
            raise ValueError("`topic` needs `mqtt`")
        return self
