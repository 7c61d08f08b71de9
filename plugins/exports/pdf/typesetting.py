"""Running the templates. Data reaches them as JSON, so no text can become markup."""

import re
import shutil
import threading
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from pathlib import Path

import orjson
import typst

from hub import HubError, InputError, Problem, Text

from .commands import BUILT_IN
from .glyphs import STANDARD, fonts
from .settings import PdfSettings
from .tables import Data

MAX_LOGO_BYTES = 2 << 20

_PLACE = re.compile(r"┌─ (?P<file>.+):(?P<line>\d+):\d+$", re.MULTILINE)
_LOGO_PROBE = b'#image("logo", height: 1cm)'


@dataclass(frozen=True, slots=True)
class Typesetter:
    """The Typst compiler.

    It works in an empty `folder`, and its templates can read nothing outside it.
    """

    folder: Path
    settings: PdfSettings
    day: date
    _threads: threading.local = field(default_factory=threading.local)

    def __post_init__(self) -> None:
        for path in BUILT_IN.glob("*.typ"):
            shutil.copyfile(path, self.folder / path.name)
        if self.settings.templates:
            self._add_templates(self.settings.templates)
        if self.settings.logo:
            self._add_logo(self.settings.logo)

    def pdf(self, template: str, data: Data, *, tagged: bool = False) -> bytes:
        """Render a template. It is thread-safe, and Typst runs without the GIL.

        Tags serve screen readers, and make a long table ten times as large.
        """
        compilers: dict[str, typst.Compiler] = vars(self._threads)
        if template not in compilers:
            main = self.folder / template
            compilers[template] = typst.Compiler(main, root=self.folder, font_paths=fonts())
        data = {**data, "logo": "logo" if self.settings.logo else None}
        try:
            content = compilers[template].compile(
                sys_inputs={"data": orjson.dumps(data).decode()},
                pdf_standards=[STANDARD],
                timestamp=datetime.combine(self.day, time(12), UTC),
                pdf_tags=tagged,
            )
        except typst.TypstError as error:
            raise InputError([self._problem(template, error)]) from None
        assert isinstance(content, bytes)
        return content

    def _add_templates(self, folder: Path) -> None:
        if not folder.is_dir():
            raise HubError(
                Text(
                    "[plugins.pdf_export] templates: {folder} is not a folder", folder=str(folder)
                ),
                field="templates",
            )
        if not any((folder / path.name).is_file() for path in BUILT_IN.glob("*.typ")):
            names = ", ".join(sorted(path.name for path in BUILT_IN.glob("*.typ")))
            raise HubError(
                Text(
                    "[plugins.pdf_export] templates: {folder} holds none of {names}",
                    folder=str(folder),
                    names=names,
                ),
                field="templates",
            )
        for path in filter(Path.is_file, folder.iterdir()):
            if path.suffix == ".typ":
                (self.folder / path.name).write_bytes(_source(path))
            elif path.suffix.lower() in {".png", ".jpg", ".jpeg", ".svg"}:
                shutil.copyfile(path, self.folder / path.name)

    def _add_logo(self, path: Path) -> None:
        def refusal(fault: Text) -> HubError:
            cause = Text("[plugins.pdf_export] logo: {path} {fault}", path=str(path), fault=fault)
            return HubError(cause, field="logo")

        if not path.is_file():
            raise refusal(Text("is not a file"))
        if path.stat().st_size > MAX_LOGO_BYTES:
            raise refusal(Text("is over {size} MB", size=MAX_LOGO_BYTES >> 20))
        # With no suffix, Typst tells the format from the content.
        shutil.copyfile(path, self.folder / "logo")
        probe = self.folder / "logo-probe"
        probe.write_bytes(_LOGO_PROBE)
        try:
            typst.compile(probe, font_paths=fonts(), pdf_standards=[STANDARD])
        except typst.TypstError as error:
            raise refusal(
                Text("is no usable PNG, JPEG or SVG: {detail}", detail=error.message)
            ) from None

    def _problem(self, template: str, error: typst.TypstError) -> Problem:
        place = _PLACE.search(error.diagnostic)
        name = Path(place["file"]).name if place else template
        own = self.settings.templates
        home = own if own and (own / name).is_file() else BUILT_IN
        detail = "; ".join([error.message, *error.hints]).replace(str(self.folder), str(home))
        cause = Text("{detail} (in the template)", detail=detail)
        return Problem(str(home / name), int(place["line"]) if place else None, cause)


def _source(path: Path) -> bytes:
    content = path.read_bytes()
    if not content.strip():
        raise InputError([Problem(str(path), None, Text("the template is empty"))])
    try:
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return content.decode("utf-16" if utf16 else "utf-8-sig").encode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError([Problem(str(path), line, Text("save the template as UTF-8"))]) from None
