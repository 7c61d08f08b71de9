"""Validation of the language codes in settings."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator

from hub.model.text import Text

BUILT_IN_LANGUAGES = ("cs", "en")


def _code(value: object) -> object:
    if not (isinstance(value, str) and re.fullmatch("[a-z]{2,3}", value)):
        raise ValueError(Text("it should be 'cs' or 'en', or a language that a plugin adds"))
    return value


# Whether a plugin adds it is checked once the plugins are known.
LanguageCode = Annotated[Literal["cs", "en"] | str, BeforeValidator(_code)]
