"""`cemhub --help` lists the commands by task."""

from collections.abc import Iterator, Mapping

import click

from hub.terminal.options import section_of

SECTIONS = {
    "Start": "demo init import serve",
    "Readings": "search readings consumption degree-days water-balance monthly alarms",
    "Reading by hand": "round handover dial-readings",
    "Corrections": "correct void estimate swap replacements dial faults changes undo",
    "Billing": "bill explain runs invoices season delivery objections advances results mail",
    "Devices": "devices inbox decode journal replay events",
    "Customers and users": "customer occupants user invitations token audit usage export erase",
    "Maintenance": "check backup restore compact move plugins completion",
}
OTHERS = "From other plugins"
_MAX_SUMMARY_LENGTH = 200


def by_task(commands: Mapping[str, click.Command]) -> Iterator[tuple[str, list[str]]]:
    """Each section that has any of the commands, with their names."""
    left = {name for name, command in commands.items() if not command.hidden}
    for title, listed in SECTIONS.items():
        asked = sorted(name for name in left if section_of(commands[name]) == title)
        if names := [name for name in listed.split() if name in left] + asked:
            left -= set(names)
            yield title, names
    if left:
        yield OTHERS, sorted(left)


def summary(command: click.Command) -> str:
    return command.get_short_help_str(_MAX_SUMMARY_LENGTH)


def write_sections(commands: Mapping[str, click.Command], formatter: click.HelpFormatter) -> None:
    width = max(map(len, commands))
    for title, names in by_task(commands):
        with formatter.section(title):
            formatter.write_dl([(name.ljust(width), summary(commands[name])) for name in names])
