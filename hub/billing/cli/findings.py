"""A bill's findings at the terminal: showing them by cause, and confirming the grave ones."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.terminal.output import printable

if TYPE_CHECKING:
    from hub.billing.checks.confirmation import Review
    from hub.billing.checks.findings import Cause

F = TypeVar("F", bound=Callable[..., Any])

# Of one cause. `--json` has them all.
MAX_FINDINGS_SHOWN = 10
MAX_PAYERS_SHOWN = 6

_COMMANDS = {
    "correct": "cemhub correct {subject} --at TIME --value VALUE --reason TEXT",
    "swap": "cemhub swap {subject} NEW --at TIME --final VALUE --initial VALUE --reason TEXT",
    "estimate": "cemhub estimate {subject} --from DAY --to DAY --reason TEXT",
    "meter": "cemhub changes {subject} --readings",
    "run": "cemhub runs show {subject} --plan",
}


def _reasons(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = [one.partition("=") for one in given]
    if not all(code.strip() and reason.strip() for code, _, reason in pairs):
        raise click.BadParameter('write it as CODE=REASON, such as unread-move="both agreed"')
    return {code.strip(): reason for code, _, reason in pairs}


def review_options(command: F) -> F:
    strict = click.option(
        "--strict", is_flag=True, help="Exit with 1 on a grave finding that nobody has confirmed."
    )
    confirm = click.option(
        "--confirm",
        "reasons",
        metavar="CODE=REASON",
        multiple=True,
        callback=_reasons,
        help="Why the run is right in spite of the grave findings of that code.",
    )
    return strict(confirm(command))


def review_of(reasons: dict[str, str], *, strict: bool, asks: bool) -> Review:
    """A person at a terminal is asked for what is missing. A script never is."""
    from hub.billing.checks.confirmation import Review

    at_terminal = asks and not strict and sys.stdin.isatty() and sys.stdout.isatty()
    return Review(reasons, strict, _ask if at_terminal else None)


def _ask(cause: Cause) -> str:
    show_causes([cause])
    question = "To issue it so, give the reason. To stop, press Enter"
    return str(click.prompt(question, default="", show_default=False, err=True))


@contextmanager
def explained_refusal() -> Iterator[None]:
    """Show the grave findings that stop a run."""
    from hub.billing.checks.confirmation import UnconfirmedError

    try:
        yield
    except UnconfirmedError as error:
        show_causes(error.causes)
        raise HubError(
            Text("{cause} Mend them, or add --confirm CODE=REASON for each.", cause=worded(error))
        ) from error


def show_causes(causes: Iterable[Cause], *, about: str = "", err: bool = True) -> None:
    for cause in causes:
        label, colour = ("Grave:", "red") if cause.grave else ("Warning:", "yellow")
        lead = f"{click.style(label, fg=colour)} {printable(about)}{': ' * bool(about)}"
        if not cause.grave and (not cause.code or len(cause.findings) == 1):
            lines = [lead + printable(str(finding)) for finding in cause.findings]
        else:
            lines = [f"{lead}{cause.title} ({cause.code}: {len(cause.findings)})"]
            lines += [printable(f"  {line}") for line in _details(cause)]
        click.echo("\n".join(lines), err=err)


def _details(cause: Cause) -> Iterator[str]:
    yield from map(str, cause.findings[:MAX_FINDINGS_SHOWN])
    if more := len(cause.findings[MAX_FINDINGS_SHOWN:]):
        yield f"... and {more} more, which --json lists."
    if cause.stakes:
        named = [
            f"{stake.payer.name or 'the owner'} ({stake.payer.id}) {stake.amount}"
            for stake in cause.stakes[:MAX_PAYERS_SHOWN]
        ]
        more = len(cause.stakes) - len(named)
        yield f"Who pays for it: {', '.join(named)}{f' and {more} more' if more else ''}."
    if cause.reason:
        yield f"Confirmed: {cause.reason}"
    elif cause.grave and cause.remedy:
        yield f"Remedy: {cause.remedy}"
        if command := _COMMANDS.get(cause.action or ""):
            yield "  " + command.format(subject=shlex.quote(cause.findings[0].subject))
