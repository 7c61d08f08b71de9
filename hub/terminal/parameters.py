"""How days, times and numbers are typed on the command line."""

import re
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import click


class _Day(click.ParamType[date]):
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"'{value}' is not a day such as 2025-12-31", param, ctx)


class _Moment(click.ParamType[date]):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        text = str(value).strip()
        try:
            if not re.search("[T ]", text):
                return date.fromisoformat(text)
            text, day_end = re.subn(r"(?<=[T ])24:00(:00)?(?![:\d])", "00:00", text)
            return datetime.fromisoformat(text) + timedelta(day_end)
        except (ValueError, OverflowError):
            self.fail(f"'{value}' is not a time such as 2025-12-31 or '2025-12-31 14:30'", param)


class _Number(click.ParamType[Decimal]):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Decimal:
        text = re.sub(r"(?<=[0-9])\s(?=[0-9]{3}\b)", "", str(value).strip())
        # 1,234 is a thousand to some and about one to others.
        if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text):
            self.fail(f"'{value}' is ambiguous; write a decimal point or no comma", param, ctx)
        if not re.fullmatch(r"[-+]?[0-9]{1,12}([.,][0-9]{1,6})?", text):
            cause = "is not a number such as 815.2, of up to 12 digits and 6 decimals"
            self.fail(f"'{value}' {cause}", param, ctx)
        return Decimal(text.replace(",", "."))


DAY, TIME, NUMBER = _Day(), _Moment(), _Number()
