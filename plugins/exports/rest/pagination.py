"""Cursor pagination. A cursor is the key of the last item given, so no write shifts a page."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import orjson
from pydantic import Field, create_model

from hub import Access, BuildingView, HttpError

from .schemas import Ask, Id, Json, Shape

MAX_PAGE_SIZE = 1000

T = TypeVar("T")
# A building, an id and a number. A list leaves empty what it has no use for.
Key = tuple[str, str, int]
START: Key = ("", "", -1)


class Paged(Ask):
    limit: int = Field(default=100, ge=1, le=MAX_PAGE_SIZE)
    cursor: str | None = Field(default=None, max_length=4000)
    """The `next` of the page before."""

    @property
    def after(self) -> Key:
        if not self.cursor:
            return START
        try:
            match orjson.loads(urlsafe_b64decode(self.cursor + "==")):
                case [str(building), str(row_id), int(number)] if -1 <= number < 2**53:
                    return building, row_id, number
        except ValueError:
            pass
        raise HttpError(400, "the cursor is not one that the hub gave")

    def page(self, items: Iterable[tuple[Key, T]], shown: Callable[[T], Json]) -> Json:
        """One page of `items`, which are in the order of their keys."""
        after = self.after
        taken = list(islice((item for item in items if item[0] > after), self.limit + 1))
        cursor = None
        if len(taken) > self.limit:
            cursor = urlsafe_b64encode(orjson.dumps(taken[-2][0])).decode().rstrip("=")
        return {"items": [shown(item) for _, item in taken[: self.limit]], "next": cursor}


class InBuildings(Paged):
    building: Id | None = None

    def building_views(self, access: Access) -> Iterator[BuildingView]:
        """The user's buildings, from the cursor's on."""
        first = self.after[0]
        buildings = [self.building] if self.building else access.buildings()
        return (access.building(building) for building in buildings if building >= first)


@cache
def page_of(item: type[Shape]) -> type[Shape]:
    cursor = Field(description="The `cursor` of the next page; null on the last.")
    return create_model(
        f"{item.__name__}Page",
        __base__=Shape,
        items=list[item],  # type: ignore[valid-type]
        next=(str | None, cursor),
    )


def as_json(item: Any) -> Json:
    """How a page shows one of the hub's results."""
    shown: Json = item.as_json()
    return shown
