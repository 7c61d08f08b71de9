"""Every `cemhub` command on every page fits the real command tree. Nothing here runs one."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

from hub.cli import main
from tests.docs.pages import PAGES

# The ways in which the pages call the program, up to its first argument.
PROGRAM = re.compile(
    r"(?:^|&& |\$\(|exec (?:-it )?\S+ )(?:\S*/)?cemhub(?:-service)? |compose run --rm hub "
)
PLACEHOLDER = re.compile(r"[A-Z][A-Z_=+/-]*")
OTHER_PROGRAMS_OPTIONS = {"--logtelegrams", "--logtimestamps=always", "--postgres"}


@pytest.fixture(scope="module", autouse=True)
def _all_commands():
    CliRunner().invoke(main, ["--help"])


def calls(line):
    """The arguments of each call in a line of shell."""
    for found in PROGRAM.finditer(line):
        yield re.split(r" (?:&&|\||>|<) |\)\"$", line[found.end() :])[0]


def check(arguments, whole):
    """Unless it is `whole`, as in a block, a mention may leave out what the command requires."""
    if not whole:
        arguments = re.sub(r"\[|\]|\.\.\.", "", arguments)
    words, command, context = shlex.split(arguments, comments=True), main, None
    while True:
        context = click.Context(command, context, help_option_names=["-h", "--help"])
        context.resilient_parsing = False
        words = check_parameters(context, words, whole)
        if not isinstance(command, click.Group):
            assert not words, f"{words} are too many"
            return
        if not words or (not whole and PLACEHOLDER.fullmatch(words[0])):
            return
        assert words[0] in command.commands, f"there is no command '{words[0]}'"
        command, words = command.commands[words[0]], words[1:]


def check_parameters(context, words, whole):
    """Returns the words that are left over."""
    try:
        values, rest, _ = context.command.make_parser(context).parse_args(list(words))
    except click.BadOptionUsage as error:
        if whole or error.option_name != words[-1]:
            raise
        return check_parameters(context, words[:-1], whole)
    for parameter in context.command.params:
        value = values.get(parameter.name)
        given = [v for v in (value if isinstance(value, list | tuple) else [value]) if is_given(v)]
        if whole and "--help" not in words:
            assert given or not parameter.required, f"{parameter.opts[0]} is missing"
        for word in given:
            is_file = isinstance(parameter.type, click.Path | click.File)
            if isinstance(word, str) and not is_file and not PLACEHOLDER.fullmatch(word):
                for choice in word.strip("{}").split("|"):
                    parameter.type.convert(choice, parameter, context)
    return rest


def is_given(value):
    return isinstance(value, str | bool | tuple)


def mentions(page):
    """In a table of commands, a mention may leave out `cemhub`."""
    for span in page.spans:
        yield from calls(span)
        first, _, rest = span.partition(" ")
        if first in main.commands and rest and not rest.startswith("="):
            yield span


@pytest.mark.parametrize("name", PAGES)
def test_the_commands_of_a_page_parse(name):
    page = PAGES[name]
    found = [(call, True) for step in page.steps for call in calls(step.command)]
    faults = []
    for call, whole in found + [(mention, False) for mention in mentions(page)]:
        try:
            check(call, whole)
        except (click.UsageError, AssertionError) as error:
            faults.append(f"{call}: {error}")
    assert faults == []


def test_no_command_hides_in_a_block_of_another_kind():
    hidden = [
        name
        for name, page in PAGES.items()
        for block in page.blocks
        if not block.steps and re.search(r"^(\$ )?cemhub ", block.text, re.MULTILINE)
    ]
    assert hidden == []


def options_of(command):
    yield from (name for option in command.params for name in option.opts + option.secondary_opts)
    for inner in getattr(command, "commands", {}).values():
        yield from options_of(inner)


def test_an_option_that_is_named_alone_exists():
    known = {*options_of(main), "--help", *OTHER_PROGRAMS_OPTIONS}
    unknown = [
        f"{name}: {span}"
        for name, page in PAGES.items()
        for span in page.spans
        if re.match(r"--\w", span) and span.split()[0] not in known and "PACKAGES" not in span
    ]
    assert unknown == []


@pytest.mark.parametrize(
    "wrong",
    [
        "bil plan.toml",
        "runs isue 1",
        "bill plan.toml --chek",
        "bill plan.toml --language de",
        "bill plan.toml --out",
        "runs issue one",
        "runs issue 1 2",
        "consumption W1 --from 2025-01-01",
    ],
)
def test_a_wrong_command_is_noticed(wrong):
    with pytest.raises((click.UsageError, AssertionError)):
        check(wrong, whole=True)
