"""Calling one plugin's hook, and checking that its answer is of the kind that the hook promises."""

from pathlib import Path
from typing import Any

import pluggy

from hub.model.settings import Settings

_FOLDERS = ("register_translations", "register_descriptions")
# What the hub will ask of each item that a hook registers.
_ATTRIBUTES = {
    "register_importers": ("suffixes", "blanks", "accepts", "read"),
    "register_transports": ("run",),
    "register_decoders": ("format", "decode"),
    "register_jobs": ("name", "every_seconds", "run"),
    "register_notifiers": ("channel", "customer", "send"),
    "register_routes": ("routes", "refuse", "prefixes", "origins"),
    "register_rules": ("name", "options", "allocate"),
    "register_exporters": ("export",),
}


def answer_of(hook_name: str, hook: pluggy.HookImpl, settings: Settings | None) -> Any:
    """A hook may leave out its `settings`. Raises TypeError for an answer of the wrong kind."""
    answer: Any = hook.function(settings) if hook.argnames else hook.function()
    if hook_name == "register_settings":
        if not (isinstance(answer, type) and issubclass(answer, Settings)):
            raise TypeError("it should return a subclass of hub.Settings")
        return answer
    if hook_name in _FOLDERS:
        if not Path(answer).is_dir():
            raise NotADirectoryError(f"{answer} is not a folder")
        return Path(answer)
    items = list(answer)
    for item in items:
        if isinstance(item, type):
            raise TypeError(f"it should return an instance of {item.__name__}, not the class")
        if lacking := [name for name in _ATTRIBUTES.get(hook_name, ()) if not hasattr(item, name)]:
            raise TypeError(f"{type(item).__name__} has no `{lacking[0]}`")
    return items
