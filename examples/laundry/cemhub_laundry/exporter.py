"""The exporter."""

import csv
import io
from dataclasses import dataclass

from hub import Bill, Language, Text, text_cell


@dataclass(frozen=True)
class PayersList:
    service: str

    def export(self, bill: Bill, language: Language) -> dict[str, bytes]:
        # Exporters see every bill, also those of houses with no laundry.
        if all(service.id != self.service for service in bill.services):
            return {}
        text = io.StringIO()
        rows = csv.writer(text)
        rows.writerow([language.say(Text("Who pays")), language.say(Text("For the laundry"))])
        # `text_cell` keeps a spreadsheet from running a name as a formula.
        rows.writerows([text_cell(p.name or p.id), p.costs[self.service]] for p in bill.payers)
        return {"laundry.csv": text.getvalue().encode("utf-8-sig")}
