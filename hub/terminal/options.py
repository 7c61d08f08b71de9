"""What commands share: the open hub and the common options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import click

from hub.terminal.parameters import DAY

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.auth.access import Access

P = ParamSpec("P")
R = TypeVar("R")
C = TypeVar("C", bound=click.Command)
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True, slots=True)
class Options:
    data: Path
    customer: str | None
    open: Callable[[Path, str | None], DataFolder]


def pass_folder(command: Callable[Concatenate[DataFolder, P], R]) -> Callable[P, R]:
    """Give a click command the data folder of `--data` and `--customer` as its first argument."""

    @wraps(command)
    def with_hub(*args: P.args, **kwargs: P.kwargs) -> R:
        options: Options = click.get_current_context().find_root().obj
        with options.open(options.data, options.customer) as hub:
            return command(hub, *args, **kwargs)

    return with_hub


limit_option = click.option(
    "--limit",
    type=click.IntRange(1, 10**6),
    default=50,
    show_default=True,
    help="At most this many.",
)


def json_option(command: F) -> F:
    """Add `--json`, which arrives as `as_json`."""
    return click.option("--json", "as_json", is_flag=True, help="Print JSON alone.")(command)


def period_options(command: F) -> F:
    """Add `--from` and `--to`, which arrive as `first` and `last`."""
    last = click.option("--to", "last", type=DAY, required=True, help="The last day, included.")
    first = click.option("--from", "first", type=DAY, required=True, help="The first day.")
    return first(last(command))


class _LanguageChoice(click.Choice[str]):
    """The hub's own two, or one that an enabled plugin adds."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value not in self.choices and ctx and (options := ctx.find_root().obj):
            with options.open(options.data, options.customer) as hub:
                return str(click.Choice(hub.languages()).convert(value, param, ctx))
        return super().convert(value, param, ctx)

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "[cs|en|...]"


def language_option(help: str, default: str | None = None) -> Callable[[F], F]:
    """Add `--language`, which takes the code of any of the hub's languages."""
    choice = _LanguageChoice(["cs", "en"])
    return click.option("--language", type=choice, default=default, show_default=True, help=help)


def help_section(title: str) -> Callable[[C], C]:
    """List a command under a heading of `cemhub --help`, such as "Devices". It goes on top."""

    def mark(command: C) -> C:
        vars(command)["help_section"] = title
        return command

    return mark


def section_of(command: click.Command) -> str | None:
    return vars(command).get("help_section")


def as_operator(hub: DataFolder, building: str | None = None) -> Access:
    """Whoever has the data folder may do all. An unknown id gets the usual hint."""
    from hub.auth.access import Access
    from hub.model.accounts import User
    from hub.model.changes import Author

    if hub.customer_id:
        hub.store.sites.customer(hub.customer_id)
    if building:
        site = hub.store.sites.load_around(hub.customer, "place", building, advances=False)
        site.building(building)
    user = User(Author.system_user("").name, "operator")
    return Access(hub, user, "write", customer=hub.customer_id)
