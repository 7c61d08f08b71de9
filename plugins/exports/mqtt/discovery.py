"""A meter as Home Assistant's MQTT discovery describes it."""

from hashlib import blake2b
from typing import Any

import orjson

from hub import Meter, Site

from .topics import Topics

_UNITS = {"m3": "m³", "l": "L", "C": "°C", "%RH": "%", "m3/h": "m³/h", "l/h": "L/h", "hca": "units"}
_VOLUMES = ("m3", "l")
_ENERGIES = ("Wh", "kWh", "MWh", "MJ", "GJ")
# K is left out: it is a difference here, which Home Assistant would convert as a temperature.
_GAUGE_CLASSES = {
    "volume_storage": _VOLUMES,
    "energy_storage": _ENERGIES,
    "temperature": ("C",),
    "humidity": ("%RH",),
    "carbon_dioxide": ("ppm",),
    "pressure": ("hPa", "kPa", "bar"),
    "power": ("W", "kW", "MW"),
    "volume_flow_rate": ("l/h", "m3/h"),
    "voltage": ("mV", "V"),
    "current": ("mA", "A"),
}
_STATE_CLASSES = {"counter": "total_increasing", "interval": "total", "gauge": "measurement"}


def announcement(
    topics: Topics, customer: str, meter: Meter, site: Site
) -> tuple[str, dict[str, Any]]:
    """The topic below the discovery prefix, and the configuration."""
    unique = _unique(topics.prefix, customer, "meter", meter.id)
    lineage = reversed(site.lineage(meter.place))
    config = {
        "name": meter.id,
        "unique_id": unique,
        "state_topic": topics.state(customer, meter.id),
        "availability_topic": topics.status,
        "qos": 1,
        "device": {
            "identifiers": [_unique(topics.prefix, customer, "place", meter.place)],
            "name": ", ".join(place.name or place.id for place in lineage),
        },
        "origin": {"name": "CEM Hub"},
    }
    if meter.kind == "binary":
        template = "{{ 'ON' if value_json.value else 'OFF' }}"
        return f"binary_sensor/{unique}/config", {**config, "value_template": template}
    shown = "value" if meter.kind == "gauge" else "total"
    sensor = {
        "value_template": f"{{{{ value_json.{shown} }}}}",
        "state_class": _STATE_CLASSES[meter.kind],
        "device_class": _device_class(meter),
        "unit_of_measurement": _UNITS.get(meter.unit, meter.unit),
    }
    return f"sensor/{unique}/config", config | {key: v for key, v in sensor.items() if v}


def _device_class(meter: Meter) -> str | None:
    if meter.kind == "gauge":
        return next((name for name, units in _GAUGE_CLASSES.items() if meter.unit in units), None)
    if meter.unit in _VOLUMES:
        return "gas" if meter.medium == "gas" else "water"
    return "energy" if meter.unit in _ENERGIES else None


def _unique(*parts: str) -> str:
    # Home Assistant takes only ASCII letters and digits here, in which ids would collide.
    return f"cemhub_{blake2b(orjson.dumps(parts), digest_size=12).hexdigest()}"
