"""The options of `cemhub import` as messages name them. The upload page shows its own labels."""

from hub import FieldName


def _flag(name: str, written: str | None = None) -> FieldName:
    return FieldName(name, written or name)


METER, TIME, VALUE = _flag("--meter"), _flag("--time"), _flag("--value")
MAP, WHERE, ENCODING = _flag("--map"), _flag("--where"), _flag("--encoding")
DECIMAL = _flag("--decimal", "--decimal point or --decimal comma")
DATES = _flag("--dates", "--dates dmy or --dates mdy")
