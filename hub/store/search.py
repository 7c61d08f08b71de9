"""Finding places, meters and occupants by words, whatever their case and accents."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache

from hub.model.site import Site
from hub.store.database import Database
from hub.store.sites import METERS, OCCUPANTS, PLACES

# The end of Latin Extended-A, which has every Czech and Slovak letter.
_LAST_LETTER = 0x17F


def _text(*columns: str) -> str:
    """The SQL of some columns as one text, with a space around each."""
    return " || ".join(["' '", *(f"coalesce({column}, '') || ' '" for column in columns)])


def _compact(column: str) -> str:
    return f"replace(replace({column}, ' ', ''), '-', '')"


_SEARCHED = {
    "place": _text("own.id", "own.name", "own.external_id", "own.address"),
    "occupant": _text(
        "own.id", "own.name", "own.email", _compact("own.phone"), "own.variable_symbol"
    ),
    "meter": _text("own.id", "own.serial", _compact("own.serial"), "own.device"),
}
_BUILDING = _text("home.id", "home.name", "home.address")


class Search:
    """The database compares the texts, as neither one folds accents the same way by itself.

    So a word becomes a pattern that has, for each letter, the set of all its forms.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def matches(
        self,
        customer: int,
        table: str,
        words: Sequence[str],
        buildings: Collection[str] | None,
        limit: int,
    ) -> list[tuple[str, str]]:
        """The id and the building of each "place", "occupant" or "meter" with all of the words.

        Those with more of them as whole words come first. A place may have some in its building.
        """
        own = text = _SEARCHED[table]
        source, where = f"{table} AS own", ["own.customer = ?"]
        patterns = [self._pattern(word) for word in words]
        given: list[object] = [customer]
        matches = "~ ?" if self._database.is_shared else "GLOB ?"
        if buildings is not None:
            where.append(f"own.in_building IN ({', '.join('?' * len(buildings)) or 'NULL'})")
            given += buildings
        if table == "place":
            where.append("own.kind IN ('building', 'section', 'unit')")
        if table == "place" and len(words) > 1:
            source += (
                " JOIN place AS home ON home.customer = own.customer AND home.id = own.in_building"
            )
            where.append(f"({' OR '.join([f'({own}) {matches}'] * len(words))})")
            given += patterns
            text = f"{own} || {_BUILDING}"
        where += [f"({text}) {matches}"] * len(words)
        whole = " + ".join([f"CASE WHEN ({text}) {matches} THEN 1 ELSE 0 END"] * len(words))
        return self._database.rows(
            f"SELECT own.id, own.in_building FROM {source} WHERE {' AND '.join(where)}"
            f" GROUP BY own.id, own.in_building ORDER BY max({whole}) DESC, own.in_building,"
            f" length(own.id), own.id LIMIT {limit:d}",
            [*given, *patterns, *(self._pattern(f" {word} ") for word in words)],
        )

    def rows(self, customer: int, found: dict[str, list[tuple[str, str]]]) -> Site:
        """The rows of what `matches` gave for each table, and of the places that they name."""

        def asked(ids: Collection[str]) -> tuple[Database, list[tuple[int, str]], str]:
            keys = [(customer, key) for key in sorted(ids)]
            return self._database, keys, "customer = column1 AND id = column2"

        meters = METERS.look_up(*asked(dict(found["meter"])))
        occupants = OCCUPANTS.look_up(*asked(dict(found["occupant"])))
        named = {*dict(found["place"]), *(home for own in found.values() for _, home in own)}
        named |= {row.place for row in meters} | {row.unit for row in occupants}
        places = PLACES.look_up(*asked(named))
        flats = {row.parent for row in places if row.kind == "room" and row.parent} - named
        return Site([*places, *PLACES.look_up(*asked(flats))], meters, occupants)

    def _pattern(self, word: str) -> str:
        is_regex = self._database.is_shared

        def forms(sign: str) -> str:
            if sign.isalpha():
                same = {sign, sign.lower(), sign.upper(), *_letter_forms().get(_bare(sign), "")}
                return f"[{''.join(sorted(one for one in same if len(one) == 1))}]"
            if is_regex:
                return f"\\{sign}" if sign.isascii() and not sign.isalnum() else sign
            return f"[{sign}]" if sign in "*?[" else sign

        body = "".join(map(forms, unicodedata.normalize("NFC", word)))
        return body if is_regex else f"*{body}*"


def _bare(letter: str) -> str:
    return unicodedata.normalize("NFD", letter)[0].lower()


@cache
def _letter_forms() -> dict[str, str]:
    """For each bare letter, all of its cases and accents."""
    forms: defaultdict[str, str] = defaultdict(str)
    for letter in filter(str.isalpha, map(chr, range(_LAST_LETTER + 1))):
        forms[_bare(letter)] += letter
    return dict(forms)
