"""Serializing sentences as JSON, so that they can be translated later."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hub.model.text import Fact, Text, shown


def fact_as_json(fact: Fact) -> Any:
    if isinstance(fact, Text):
        facts = {name: fact_as_json(inner) for name, inner in fact.facts}
        origin = {"origin": fact.plugin_origin} if fact.plugin_origin else {}
        return {"text": fact.template, "facts": facts, **origin}
    if isinstance(fact, date):
        return {"time" if isinstance(fact, datetime) else "day": fact.isoformat()}
    if isinstance(fact, Decimal | Fraction):
        return {"number": str(shown(fact) if isinstance(fact, Fraction) else fact)}
    return fact


def fact_from_json(value: Any) -> Any:
    match value:
        case {"text": template, "facts": facts}:
            read = {name: fact_from_json(fact) for name, fact in facts.items()}
            return Text.on_behalf_of(value.get("origin", ""), template, read)
        case {"time": text}:
            return datetime.fromisoformat(text)
        case {"day": text}:
            return date.fromisoformat(text)
        case {"number": text}:
            return Decimal(text)
    return value
