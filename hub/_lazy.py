"""Loads a module's names on first use, so that `cemhub --help` pays for none of them."""

import ast
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path


def lazy_names(module: str, file: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a module that lists its names as `import X as X`.

    An alias is listed after them, as `Old = X`. The module's own functions count too.
    """

    @cache
    def homes() -> dict[str, tuple[str, str]]:
        tree = ast.parse(Path(file).read_text(encoding="utf-8"))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        found = {n.name: (i.module or "", n.name) for i in imports for n in i.names if n.asname}
        found |= {n.name: (module, n.name) for n in tree.body if isinstance(n, ast.FunctionDef)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Assign) and isinstance(node.value, ast.Name):
                found[ast.unparse(node.targets[0])] = found[node.value.id]
        return found

    def names() -> list[str]:
        return sorted(homes())

    def find(name: str) -> object:
        if name == "__all__":
            return names()
        if name not in homes():
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        home, own_name = homes()[name]
        return getattr(import_module(home), own_name)

    return find, names
