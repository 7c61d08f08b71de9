"""One building as CEM's tree: its places, with the installation points that meters hang on."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time

from hub import BuildingView, Place

from .counter_types import Json
from .counters import Counter, counters_in

INSTALLATION_POINT = -1000
# Only the flat's is known to be CEM's own.
_PLACE_TYPES = {"building": 1, "section": 2, "unit": 3, "floor": 4, "room": 5}


@dataclass(frozen=True, slots=True)
class Node:
    number: int
    parent: int | None
    since: int
    # None for an installation point.
    place: Place | None = None


class Tree:
    def __init__(self, view: BuildingView) -> None:
        self.counters = list(counters_in(view))
        self.nodes = {node.number: node for node in _places(view)}
        self.roots = [node.number for node in self.nodes.values() if node.parent is None]
        # A point stays when its meter has moved away.
        placed = (Counter(view, m.number, m.place, m) for ms in view.meters.values() for m in ms)
        for counter in (*sorted(placed, key=_start), *(c for c in self.counters if not c.meter)):
            point = Node(counter.point, view.place_number(counter.place), _start(counter))
            self.nodes.setdefault(point.number, point)
        self._children: dict[int | None, list[int]] = defaultdict(list)
        self._order: dict[int, int] = {}
        for node in self.nodes.values():
            self._children[node.parent].append(node.number)
            self._order[node.number] = len(self._children[node.parent])

    def below(self, tops: list[int], depth: int | None = None) -> list[Node]:
        """These nodes and the levels under them, parents first."""
        found, level, levels = list(tops), tops, 0
        while level and levels != depth:
            level = [child for number in level for child in self._children.get(number, [])]
            found += level
            levels += 1
        return [self.nodes[number] for number in found]

    def counters_below(self, number: int) -> list[Counter]:
        numbers = {node.number for node in self.below([number])}
        return [counter for counter in self.counters if counter.point in numbers]

    def row_of_23(self, node: Node) -> Json:
        external = node.place and node.place.external_id
        return self._row(node) | {"mis_extid1": external, "adr_id": None, "prk_id": None}

    def row_of_106(self, node: Node) -> Json:
        return self._row(node) | {
            "mis_extid": node.place and node.place.external_id,
            "mis_info": node.place and node.place.address,
            "mis_cesta": " / ".join(self._path(node)),
        }

    def _path(self, node: Node) -> list[str]:
        above = [] if node.parent is None else self._path(self.nodes[node.parent])
        return [*above, node.place.label] if node.place else above

    def _row(self, node: Node) -> Json:
        place = node.place
        return {
            "mis_id": node.number,
            "mis_idp": node.parent,
            "mit_id": _PLACE_TYPES[place.kind] if place else INSTALLATION_POINT,
            "mis_nazev": place.label if place else "",
            "mis_nazev2": None,
            "mis_od": node.since * 1000,
            "mis_do": None,
            "mis_sort": self._order[node.number],
            "mis_pzn": None,
            "mis_inst_pzn": None,
            "mis_extid2": place and place.id,
        }


def _start(counter: Counter) -> int:
    return counter.meter.start if counter.meter else 0


def _places(view: BuildingView) -> list[Node]:
    today, nodes = datetime.now(view.zone).date(), []
    for place_id, rows in view.places.items():
        begun = [row for row in rows if (row.valid_from or date.min) <= today]
        place, first = begun[-1] if begun else rows[0], rows[0].valid_from
        parent = view.place_number(place.parent) if place.parent in view.places else None
        since = int(datetime.combine(first, time(), view.zone).timestamp()) if first else 0
        nodes.append(Node(view.place_number(place_id), parent, since, place))
    return nodes
