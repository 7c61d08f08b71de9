"""Where a customer's price lists are kept: in the store, and in the operator's files."""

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


def lists_of(hub: Hub, customer_id: str, plans: Collection[str]) -> dict[str, bytes]:
    """The customer's own, and those of the hub's common ones that the plans' texts name."""
    own, saved = shelves(hub, customer_id), hub.store.price_lists.of(hub.customer)
    common = {
        name: path
        for name, path in lists_on([shelf.parent for shelf in own[-1:]]).items()
        if any(re.search(rf"""\b{RULE}\s*=\s*["']{re.escape(name)}["']""", plan) for plan in plans)
    }
    files = lists_on(own)
    lists = {name: kept.instead_of(files.get(name)) for name, kept in saved.items()}
    return lists | {n: path.read_bytes() for n, path in (common | files).items() if n not in saved}
