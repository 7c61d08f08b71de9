"""A stranger's plugin, with settings
of every shape.

This paragraph is for programmers.
"""

from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from ipaddress import IPv4Address
from zoneinfo import ZoneInfo

from pydantic import Field, HttpUrl, SecretStr

from hub import Settings, hookimpl


class Colour(Enum):
    RED = "red"
    BLUE = "blue"


class Retry(Settings):
    times: int = 1


class Node(Settings):
    weight: int = 1
    children: list["Node"] = Field(default_factory=list)


class StrangerSettings(Settings):
    account: int = Field(gt=0, examples=[42])
    """Its number,
    [on two lines]."""

    since: date = Field(default=date(2025, 1, 1), alias="from")
    colour: Colour = Colour.BLUE
    price: Decimal = Decimal("1.10")
    greeting: str = 'Dobrý "den"\n\\'
    label: str = Field(default="", min_length=1)
    token: SecretStr = SecretStr("built-in secret")
    pause: timedelta = timedelta(minutes=5)
    zone: ZoneInfo = ZoneInfo("Europe/Prague")
    host: IPv4Address = IPv4Address("127.0.0.1")
    url: HttpUrl = HttpUrl("http://127.0.0.1/in")
    tags: frozenset[str] = frozenset({"b", "a"})
    columns: dict[str, int] = Field(default={"flat no.": 1})
    retry: Retry = Retry(times=5)
    tree: Node | None = None
    routes: dict[str, Retry] = Field(default_factory=dict)


@hookimpl
def register_settings():
    return StrangerSettings
