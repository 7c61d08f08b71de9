"""Where a customer's price lists are kept: in the store, and in the operator's files."""

import re
from collections.abc import Collection
from pathlib import Path

from hub.app.data_folder import DataFolder

RULE, SUFFIX = "tariff", ".toml"
FILE_NAME = re.compile(r"\w[\w .-]{0,99}")


def search_path(hub: DataFolder, customer_id: str) -> list[Path]:
    """The customer's own comes last, and so wins. None where they can have no price lists."""
    rules = [rule for rule in hub.plugins.collect("register_rules") if rule.name == RULE]
    if not rules or not FILE_NAME.fullmatch(customer_id):
        return []
    common = rules[0].folder
    is_alone = len(hub.store.sites.customers()) == 1
    return [common, common / customer_id] if is_alone else [common / customer_id]


def lists_on(folders: list[Path]) -> dict[str, Path]:
    return {path.stem: path for shelf in folders for path in shelf.glob(f"*{SUFFIX}")}


def lists_of(hub: DataFolder, customer_id: str, plans: Collection[str]) -> dict[str, bytes]:
    """The customer's own, and those of the hub's common ones that the plans' texts name."""
    own, saved = search_path(hub, customer_id), hub.store.price_lists.of(hub.customer)
    common = lists_on([own[-1].parent]) if own else {}
    named = {name: path for name, path in common.items() if _is_named(name, plans)}
    files = lists_on(own)
    lists = {name: path.read_bytes() for name, path in (named | files).items() if name not in saved}
    return lists | {name: kept.instead_of(files.get(name)) for name, kept in saved.items()}


def _is_named(name: str, plans: Collection[str]) -> bool:
    return any(re.search(rf"""\b{RULE}\s*=\s*["']{re.escape(name)}["']""", plan) for plan in plans)
