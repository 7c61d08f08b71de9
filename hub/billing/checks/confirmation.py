"""Confirming a run's grave findings before it is issued."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from hub.billing.checks.findings import Cause, causes_of
from hub.model.bills import Bill
from hub.model.errors import HubError
from hub.model.text import Text

MAX_REASON_LENGTH = 1000


class UnconfirmedError(HubError):
    """Grave findings that nobody has confirmed."""

    def __init__(self, causes: list[Cause]) -> None:
        codes = ", ".join(cause.code for cause in causes)
        super().__init__(
            Text("Nothing is issued. These grave findings are not confirmed: {codes}.", codes=codes)
        )
        self.causes = causes


@dataclass(frozen=True, slots=True)
class Review:
    """How grave findings are dealt with. By default they stop nothing."""

    # Why it is right in spite of them, by their code.
    reasons: Mapping[str, str] = field(default_factory=dict)
    # Whether one without a reason stops the run.
    strict: bool = False
    # Asks a person for a reason that is missing. An empty answer stops the run.
    ask: Callable[[Cause], str] | None = None

    def confirmed(self, bill: Bill) -> Bill:
        """The bill with the reasons for its grave findings. Raises UnconfirmedError."""
        grave = [cause for cause in causes_of(bill.warnings, bill) if cause.grave]
        reasons = {cause.code: self.reasons.get(cause.code, "").strip() for cause in grave}
        for cause in grave if self.ask else ():
            if self.ask and not reasons[cause.code]:
                reasons[cause.code] = self.ask(cause).strip()
            if not reasons[cause.code]:
                break
        if (left := [c for c in grave if not reasons[c.code]]) and (self.strict or self.ask):
            raise UnconfirmedError(left)
        if any(len(reason) > MAX_REASON_LENGTH for reason in reasons.values()):
            raise HubError(Text("a reason has at most {count} characters", count=MAX_REASON_LENGTH))
        return replace(bill, confirmations={code: why for code, why in reasons.items() if why})
