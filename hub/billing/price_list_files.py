"""Finding a customer's price lists by name: in the store, and among the operator's files."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import BaseModel

from hub.app.data_folder import DataFolder
from hub.model.errors import HubError, InputError, Problem
from hub.model.introspection import settings_of
from hub.model.saved_lists import SavedList
from hub.model.settings import Document
from hub.model.suggestions import suggestion
from hub.model.text import Text
from hub.web.ui.form_marks import PRICE_LISTS, FormField

SUFFIX = ".toml"


@dataclass(frozen=True, slots=True)
class PriceListSearch:
    """Where one reader's price lists are looked for. What they say is their plugin's business."""

    # Those that plugins register.
    folders: Sequence[Path] = ()
    # Where in each to look, in order: a customer's id, and "" for the folder itself.
    subfolders: Sequence[str] = ("",)
    saved: Mapping[str, SavedList] = field(default_factory=dict)

    @classmethod
    def of(cls, hub: DataFolder, customer_id: str | None, *, common: bool) -> "PriceListSearch":
        """`common` adds the files outside the customers' subfolders, as a sole customer has."""
        customers = hub.store.sites.customers()
        own = [customer_id] if customer_id else []
        number = customers.get(customer_id or "")
        return cls(
            [Path(folder) for folder in hub.plugins.collect("register_price_lists")],
            [*own, ""] if common or len(customers) <= 1 else own,
            {} if number is None else hub.store.price_lists.of(number),
        )

    def files(self) -> dict[str, Path]:
        return {path.stem: path for _, path in self._files()}

    def read(self, name: str) -> Document:
        file = self.files().get(name)
        if name in self.saved:
            return Document.decode(f"the price list '{name}'", self.saved[name].instead_of(file))
        if file is None:
            hint = suggestion(name, [*self.saved, *self.files()])
            raise HubError(self._absence(name, hint))
        # Web users see this, and have no business with the server's paths.
        root = next(folder for folder, path in self._files() if path == file)
        shown = str(file.relative_to(root.parent))
        try:
            return replace(Document.read(file), name=shown)
        except InputError as error:
            raise InputError(Problem(shown, p.line, p.text) for p in error.problems) from None

    def _files(self) -> Iterator[tuple[Path, Path]]:
        """Each with its folder. Of two with one name, the later holds."""
        for subfolder in reversed(self.subfolders):
            for folder in reversed(self.folders):
                # Names are only compared with what is there, so none can lead out of the folder.
                there = {"": folder} | {path.name: path for path in folder.glob("*")}
                if subfolder in there:
                    yield from ((folder, path) for path in there[subfolder].glob(f"*{SUFFIX}"))

    def _absence(self, name: str, hint: str | Text) -> Text:
        places = [str(Path(folder.name, sub)) for folder in self.folders for sub in self.subfolders]
        return Text(
            "there is no price list '{name}' in the hub, nor in {folders}{hint}",
            name=name,
            folders=", ".join(places) or "–",
            hint=hint,
        )


def lists_of(hub: DataFolder, customer_id: str, plans: Collection[str]) -> dict[str, bytes]:
    """The customer's own, and those of the hub's common ones that the plans' texts name."""
    search = PriceListSearch.of(hub, customer_id, common=False)
    files, saved = search.files(), search.saved
    rules = hub.plugins.collect("register_rules")
    options = {name for rule in rules for name in _naming_options(rule.options)}
    common = replace(search, subfolders=[""]).files()
    named = {name: path for name, path in common.items() if _is_named(name, options, plans)}
    lists = {name: path.read_bytes() for name, path in (named | files).items() if name not in saved}
    return lists | {name: kept.instead_of(files.get(name)) for name, kept in saved.items()}


def _naming_options(model: type[BaseModel]) -> Iterator[str]:
    for name, hint, _ in settings_of(model):
        if (mark := hint.mark(FormField)) and mark.choices == PRICE_LISTS:
            yield name


def _is_named(name: str, options: Collection[str], plans: Collection[str]) -> bool:
    settings = (rf"""\b{re.escape(one)}\s*=\s*["']{re.escape(name)}["']""" for one in options)
    return any(re.search(setting, plan) for setting in settings for plan in plans)
