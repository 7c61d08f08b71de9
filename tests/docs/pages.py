"""The manual's pages, taken apart into blocks and commands."""

import re
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).parents[2]

_FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Step:
    command: str
    # What the page says that it prints.
    shown: list[str]


@dataclass(frozen=True)
class Block:
    kind: str
    text: str
    # A block is a file when the sentence before it ends with its name, as in "save `plan.toml`:".
    file: str | None

    @property
    def steps(self):
        """In `console` a command follows "$ ", and its output follows it. `sh` has no output."""
        text = re.sub(r" *\\\n *", " ", self.text)
        if self.kind == "console":
            found = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE)
            return [Step(command, shown.splitlines()) for command, shown in found]
        return [Step(line, []) for line in text.splitlines() if line and self.kind == "sh"]


@dataclass(frozen=True)
class Page:
    path: Path
    text: str

    @property
    def blocks(self):
        blocks = []
        for found in _FENCED.finditer(self.text):
            named = re.search(r"`([\w/.-]+\.\w+)`:\s*\Z", self.text[: found.start()])
            blocks.append(Block(found[2], dedent(found[3]), named and named[1]))
        return blocks

    @property
    def steps(self):
        return [step for block in self.blocks for step in block.steps]

    @property
    def prose(self):
        return _FENCED.sub("", self.text)

    @property
    def spans(self):
        """The code within sentences and tables."""
        spans = re.findall(r"`([^`]+)`", self.prose)
        return [" ".join(span.replace(r"\|", "|").split()) for span in spans]


PAGES = {
    path.relative_to(ROOT).as_posix(): Page(path, path.read_text(encoding="utf-8"))
    for pattern in (
        "README.md",
        "CONTRIBUTING.md",
        "SECURITY.md",
        "docs/**/*.md",
        "examples/*/README.md",
    )
    for path in sorted(ROOT.glob(pattern))
}
