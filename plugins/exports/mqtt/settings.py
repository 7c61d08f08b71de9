"""The table [[plugins.mqtt_export]]."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from hub import MqttSettings


def _prefix(topic: str) -> str:
    plain = topic.isprintable() and not set(topic) & set("+#$")
    if not (plain and all(topic.split("/")) and len(topic) <= 200):
        raise ValueError('it should look like "cemhub" or "house/meters", with no +, # or $')
    return topic


Prefix = Annotated[str, AfterValidator(_prefix)]


class ExportSettings(MqttSettings):
    topic: Prefix = "cemhub"
    """What all the topics start with."""

    discovery: bool = True
    """Whether the meters are announced to Home Assistant."""

    discovery_prefix: Prefix = "homeassistant"
    """Where Home Assistant looks for announcements."""

    @model_validator(mode="after")
    def _needs_a_broker(self) -> Self:
        if self.mqtt is None:
            raise ValueError('name the broker, as in mqtt = "mqtt://127.0.0.1:1883"')
        return self
