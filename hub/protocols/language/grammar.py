"""Reads a description's `grammar`, and the meanings that it gives the fields."""

from dataclasses import replace
from fractions import Fraction

from hub.protocols.grammar import Grammar, GrammarField, parse_grammar
from hub.protocols.language.keys import read_name, read_scale, read_unit
from hub.protocols.language.table import Table
from hub.protocols.numbers import with_signed
from hub.protocols.values import Field

_MEANING_KEYS = "quantity unit scale add absent primary"


def read_grammar(top: Table) -> Grammar:
    """Parse a description's grammar. Raises BadKey."""
    if "grammar" not in top:
        if "meaning" in top:
            raise top.error("meaning", "needs a grammar")
        return ()
    if "payload" in top:
        raise top.error("grammar", "cannot stand beside [[payload]]")
    try:
        bare = parse_grammar(top.need("grammar", str))
    except ValueError as error:
        raise top.error("grammar", str(error)) from None
    meanings = top.table("meaning", " ".join(field.meaning.name for field in bare))
    fields = [_meant(field, meanings.table(field.meaning.name, _MEANING_KEYS)) for field in bare]
    return tuple(
        replace(field, meaning=replace(field.meaning, default=_is_default(field, fields)))
        for field in fields
    )


def _meant(field: GrammarField, table: Table) -> GrammarField:
    name = field.meaning.name
    meaning = Field(
        name,
        read_name(table, "quantity") or name,
        read_unit(table) or "",
        read_scale(table) or Fraction(1),
        primary=table.yes("primary"),
    )
    add, absent = table.ratio("add") or Fraction(0), tuple(table.many("absent", int))
    if field.type == "int":
        absent = with_signed(absent, field.bits)
    return replace(field, meaning=meaning, add=add, absent=absent)


def _is_default(field: GrammarField, fields: list[GrammarField]) -> bool:
    """Whether a field is its quantity's default: the first primary one, or else the only one."""
    alike = [other for other in fields if other.meaning.quantity == field.meaning.quantity]
    primary = [other for other in alike if other.meaning.primary]
    return (primary[:1] or alike) == [field]
