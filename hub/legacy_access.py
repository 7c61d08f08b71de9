"""`Access` with the attributes through which plugins of version 0.1.0 reach the services."""

from hub.alarms.service import AlarmService
from hub.auth.access import Access
from hub.billing.service import InvoiceService, RunService
from hub.mail.service import MailService
from hub.readings.service import ReadingService
from hub.sites.service import SiteService


class _Changes(ReadingService, SiteService):
    """The changes of readings and of the site tables, which were one class."""


class LegacyAccess(Access):
    @property
    def alarms(self) -> AlarmService:
        return AlarmService(self)

    @property
    def changes(self) -> _Changes:
        return _Changes(self)

    @property
    def invoices(self) -> InvoiceService:
        return InvoiceService(self)

    @property
    def mail(self) -> MailService:
        return MailService(self)

    @property
    def runs(self) -> RunService:
        return RunService(self)
