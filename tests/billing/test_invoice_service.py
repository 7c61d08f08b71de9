from hub.billing.service import InvoiceService
from tests.auth.refusals import refusal


def test_invoices_keep_to_the_managers_buildings(as_):
    invoices = InvoiceService(as_("editor"))
    assert ([i.id for i in invoices.all()], invoices.document(1)) == ([1], ("paper.txt", b"HOME"))
    assert refusal(invoices.remove, 2) == refusal(invoices.remove, 99)
    assert "no such building" in refusal(invoices.add, InvoiceService(as_("owner")).find(2), b"x")
