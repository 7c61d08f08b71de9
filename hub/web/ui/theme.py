"""What all pages share: languages, templates, static files and the navigation."""

import mimetypes
from collections.abc import Collection, Iterator, Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import font_source_sans_pro  # type: ignore[import-untyped]
from babel import Locale
from babel.numbers import get_currency_symbol
from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    Environment,
    FileSystemLoader,
    PrefixLoader,
    StrictUndefined,
)
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.runtime import Context

from hub.app.translations import template_origin
from hub.model.accounts import Role
from hub.model.language import Language
from hub.model.text import Text
from hub.web.ui.labels import medium_name, role_name, unit_name
from hub.web.ui.urls import url

_HERE = Path(__file__).parent
_FONTS = Path(font_source_sans_pro.__file__).parent / "files"
_TYPES = {".otf": "font/otf"}
# The variable through which the contexts of one page's templates are found.
_CONTEXTS = "_contexts"


class MenuEntry(NamedTuple):
    order: int
    path: str
    label: Text
    roles: Collection[Role]
    # The page on which it is a button. None is the main menu.
    under: str | None = None

    @property
    def group(self) -> int:
        """Each ten of `order` is shown together: the houses, their meters, the money."""
        return self.order // 10


class Theme:
    """The portal's templates, static files and navigation.

    `folders` has the templates of each feature and plugin, which are named "OWNER/FILE".
    """

    def __init__(
        self,
        languages: Mapping[str, Language],
        default_language: str,
        menu: Sequence[MenuEntry],
        folders: Mapping[str, Sequence[Path]],
    ) -> None:
        self.languages = languages
        self.default_language = default_language if default_language in languages else "en"
        # What each calls itself, by its code.
        self.language_names = {code: _own_name(one) for code, one in languages.items()}
        self._menu = sorted(menu, key=lambda entry: entry[:2])
        owned = _OwnedLoader({name: FileSystemLoader(path) for name, path in folders.items()})
        self._loader = ChoiceLoader([FileSystemLoader(_HERE / "templates"), owned])
        own = sorted((_HERE / "static").iterdir())
        fonts = [_FONTS / f"SourceSansPro-{weight}.otf" for weight in ("Regular", "Semibold")]
        self.files = {path.name: path for path in (*own, *fonts)}
        self._version = sha256(b"".join(path.read_bytes() for path in own)).hexdigest()[:12]
        # The portal's own comes first, so that the others can build on it.
        sheets = dict.fromkeys(["portal.css", *(p.name for p in own if p.suffix == ".css")])
        self.stylesheets = [self.static(name) for name in sheets]
        self.templates = {code: self._environment(one) for code, one in languages.items()}

    def menu(self, role: Role, under: str | None = None) -> list[MenuEntry]:
        return [entry for entry in self._menu if role in entry.roles and entry.under == under]

    def static(self, name: str) -> str:
        """The address changes with the files, so a browser may keep them."""
        return url(f"/static/{name}", v=self._version)

    def content_type(self, name: str) -> str | None:
        return _TYPES.get(self.files[name].suffix) or mimetypes.guess_type(name)[0]

    def render(self, code: str, template: str, page: object, variables: Mapping[str, Any]) -> str:
        """Fill a template in a language, and keep nothing that it was given.

        A macro and its context refer to each other, and would hold the page with all the readings
        behind it until garbage is next collected.
        """
        environment, contexts = self.templates[code], list[Context]()
        shared = {"page": page, _CONTEXTS: contexts}
        try:
            macros = environment.get_template("macros.html").make_module(shared)
            return environment.get_template(template).render(variables, **shared, ui=macros)
        finally:
            while contexts:
                context = contexts.pop()
                context.parent, context.vars = {}, {}

    def _environment(self, language: Language) -> Environment:
        environment = Environment(
            loader=self._loader,
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            extensions=[_OwnSentences],
        )
        environment.context_class = _TrackedContext
        environment.globals.update(
            _=lambda template, /, **facts: language.say(Text(template, **facts)),
            _of=lambda origin, template, /, **facts: language.say(
                Text.on_behalf_of(origin, template, facts)
            ),
            url=url,
            currency_name=lambda code: get_currency_symbol(code, language.locale),
            static=self.static,
            languages=self.language_names,
            medium_name=medium_name,
            role_name=role_name,
            unit_name=unit_name,
        )
        environment.filters.update(
            say=lambda fact: "–" if fact is None else language.say(fact),
            number=lambda value, places=None: (
                "–" if value is None else language.number(value, places)
            ),
        )
        return environment


def _own_name(language: Language) -> str:
    return (Locale.parse(language.locale).language_name or language.code).capitalize()


class _TrackedContext(Context):
    """A context that `Theme.render` can empty. One that Jinja caches lacks the variable."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.parent.get(_CONTEXTS, []).append(self)


class _OwnedLoader(PrefixLoader):
    """Compiles a template under its whole name, where Jinja's own drops the prefix."""

    load = BaseLoader.load


class _OwnSentences(Extension):
    """Turns `_(...)` in "OWNER/FILE" into `_of(ORIGIN, ...)`, so the owner's catalogue is first.

    A template that extends another shares its context, so no variable could tell whose it is.
    """

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        owner, slash, _ = (stream.name or "").partition("/")
        for token in stream:
            if slash and token.test("name:_") and stream.current.test("lparen"):
                yield Token(token.lineno, "name", "_of")
                yield next(stream)
                yield Token(token.lineno, "string", template_origin(owner))
                yield Token(token.lineno, "comma", ",")
            else:
                yield token
