"""The MQTT topics. No id can add a level, act as a wildcard or pass for another."""

from dataclasses import dataclass

from hub import Event

_RESERVED = frozenset("%/+#$ ")


def level(text: str) -> str:
    """Any text as one level of a topic. Percent-decoding gives it back."""
    return "".join(
        letter
        if letter.isprintable() and letter not in _RESERVED
        else "".join(f"%{byte:02X}" for byte in letter.encode())
        for letter in text
    )


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str

    @property
    def status(self) -> str:
        return f"{self.prefix}/status"

    def readings(self, customer: str, meter: str) -> str:
        return f"{self.prefix}/readings/{level(customer)}/{level(meter)}"

    def state(self, customer: str, meter: str) -> str:
        return f"{self.prefix}/state/{level(customer)}/{level(meter)}"

    def event(self, event: Event) -> str:
        whose = "operator" if event.customer is None else f"events/{level(event.customer)}"
        return f"{self.prefix}/{whose}/{level(event.kind)}"
