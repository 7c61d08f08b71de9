"""Where a customer's price lists are kept. They are files, and not in the database."""

import re
from collections.abc import Collection
from pathlib import Path

from hub.runtime.hub import Hub

RULE, SUFFIX = "tariff", ".toml"
FILE_NAME = re.compile(r"\w[\w .-]{0,99}")


def shelves(hub: Hub, customer_id: str) -> list[Path]:
    """The customer's own comes last, and so wins. None where they can have no price lists."""
    rules = [rule for rule in hub.plugins.collect("register_rules") if rule.name == RULE]
    if not rules or not FILE_NAME.fullmatch(customer_id):
        return []
    alone = len(hub.store.sites.customers()) == 1
    return [*[rules[0].folder] * alone, rules[0].folder / customer_id]


def lists_on(folders: list[Path]) -> dict[str, Path]:
    return {path.stem: path for shelf in folders for path in shelf.glob(f"*{SUFFIX}")}


def lists_of(hub: Hub, customer_id: str, plans: Collection[str]) -> dict[str, Path]:
    """The customer's own, and those of the hub's common ones that the plans' texts name."""
    if not (own := shelves(hub, customer_id)):
        return {}
    common = {
        name: path
        for name, path in lists_on([own[-1].parent]).items()
        if any(re.search(rf"""\b{RULE}\s*=\s*["']{re.escape(name)}["']""", plan) for plan in plans)
    }
    return common | lists_on(own)
