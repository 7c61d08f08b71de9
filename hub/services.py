"""The `Access` that routes and pages get, with the features' services as its members."""

from hub.accounts.invitations import InvitationService
from hub.alarms.service import AlarmService
from hub.auth.access import Access
from hub.billing.advances.service import AdvanceService
from hub.billing.objections.service import ObjectionService
from hub.billing.results_export import ResultsService
from hub.billing.season.service import SeasonService
from hub.billing.service import InvoiceService, RunService
from hub.energy.monthly.service import MonthlyService
from hub.mail.service import MailService
from hub.readings.replacements.service import ReplacementService
from hub.readings.rounds.service import RoundService
from hub.readings.service import ReadingService
from hub.sites.service import SiteService


class ChangeService(ReadingService, SiteService):
    """Changes of readings and of the site tables. With `dry_run` the work is taken back."""


class AccessWithServices(Access):
    @property
    def advances(self) -> AdvanceService:
        return AdvanceService(self)

    @property
    def alarms(self) -> AlarmService:
        return AlarmService(self)

    @property
    def changes(self) -> ChangeService:
        return ChangeService(self)

    @property
    def invitations(self) -> InvitationService:
        return InvitationService(self)

    @property
    def monthly(self) -> MonthlyService:
        return MonthlyService(self)

    @property
    def invoices(self) -> InvoiceService:
        return InvoiceService(self)

    @property
    def mail(self) -> MailService:
        return MailService(self)

    @property
    def rounds(self) -> RoundService:
        return RoundService(self)

    @property
    def replacements(self) -> ReplacementService:
        return ReplacementService(self)

    @property
    def results(self) -> ResultsService:
        return ResultsService(self)

    @property
    def runs(self) -> RunService:
        return RunService(self)

    @property
    def season(self) -> SeasonService:
        return SeasonService(self)

    @property
    def objections(self) -> ObjectionService:
        return ObjectionService(self)
