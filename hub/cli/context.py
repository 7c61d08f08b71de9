"""The open hub, for the commands that need all of it: plugins' and the root's own."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, cast

from hub.terminal.options import pass_folder

if TYPE_CHECKING:
    from hub.facade import Hub

P = ParamSpec("P")
R = TypeVar("R")


def open_hub(data: Path, customer: str | None) -> Hub:
    from hub.facade import Hub

    return Hub(data, customer)


def pass_hub(command: Callable[Concatenate[Hub, P], R]) -> Callable[P, R]:
    """Give a click command the hub that `--data` and `--customer` name, as its first argument."""
    return pass_folder(cast("Callable[Concatenate[Any, P], R]", command))
