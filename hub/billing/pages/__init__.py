"""The pages of billing: the manager's plan and runs, and the payer's statements."""

from functools import partial

from hub.billing.pages import (
    advances,
    cost_so_far,
    invoices,
    mailing,
    objections,
    plans,
    results,
    runs,
    season,
    season_plans,
    services,
    statement_settings,
    statements,
)
from hub.model.text import Text
from hub.web.routes import EVERY_ROLE
from hub.web.ui.page import Menu, PageRoute, occupant_menu, staff_page

_under = partial(staff_page, under="/manage/billing")
_season = partial(staff_page, under="/manage/season")
_advances = partial(staff_page, under="/manage/advances", form=True, heavy=True, repeatable=True)
_payers = partial(PageRoute, roles=EVERY_ROLE, cost=5, heavy=True)

PAGES = [
    staff_page("/manage/billing", runs.billing, menu=Menu(Text("Billing"), 32)),
    _under("/manage/plan", plans.plan),
    _under("/manage/plan/new", plans.new_plan, form=True),
    _under("/manage/plan/details", plans.details, form=True),
    _under("/manage/plan/service", services.service, form=True),
    _under("/manage/plan/statements", statement_settings.statement_settings, form=True),
    _under("/manage/plan/text", plans.text, form=True),
    _under("/manage/plan/check", plans.check, form=True, heavy=True, repeatable=True),
    _under("/manage/plan/reopen", plans.reopen, method="POST", repeatable=True),
    _under("/manage/run", runs.run),
    _under("/manage/run/file", runs.file, heavy=True),
    _under("/manage/run/issue", runs.issue, form=True, heavy=True),
    _under("/manage/run/discard", runs.discard, method="POST"),
    _under("/manage/mail", mailing.mail, form=True, heavy=True),
    _under("/manage/mail/retry", mailing.retry, method="POST"),
    _under("/manage/mail/sender", mailing.sender, form=True),
    _under("/manage/delivery", mailing.record, form=True),
    _under("/manage/delivery/print", mailing.print_file, heavy=True),
    staff_page(
        "/manage/season",
        season.season,
        menu=Menu(Text("Season"), 31),
        form=True,
        heavy=True,
        repeatable=True,
    ),
    _season("/manage/season/print", season.print_all, heavy=True),
    _season("/manage/season/providers", season_plans.providers, form=True, heavy=True),
    _season("/manage/season/statements", season_plans.statements, form=True, heavy=True),
    _season("/manage/objections", objections.objections),
    _season("/manage/objection", objections.objection, form=True),
    _season("/manage/objection/new", objections.new_objection, form=True),
    _season("/manage/objection/remove", objections.remove, method="POST"),
    _under("/manage/invoices", invoices.invoices),
    _under(
        "/manage/invoices/new",
        invoices.new_invoice,
        form=True,
        largest_body=invoices.MAX_FORM_BYTES,
    ),
    _under(
        "/manage/invoices/edit",
        invoices.edit_invoice,
        form=True,
        largest_body=invoices.MAX_FORM_BYTES,
    ),
    _under("/manage/invoices/document", invoices.document),
    _under("/manage/invoices/remove", invoices.remove_invoice, method="POST"),
    staff_page("/manage/advances", advances.overview, menu=Menu(Text("Advances"), 30)),
    _advances("/manage/advances/monthly", advances.monthly),
    _advances("/manage/advances/paid", advances.payments),
    _advances("/manage/advances/adopt", advances.adopt),
    _under("/manage/export", results.export, heavy=True),
    _under("/manage/export/layout", results.layout, form=True),
    _payers("/costs", cost_so_far.costs, menu=occupant_menu(Text("Costs"), 3)),
    _payers("/statements", statements.statements, menu=occupant_menu(Text("Statements"), 4)),
    _payers("/statement", statements.statement, under="/statements"),
    _payers("/statement/objections", objections.own_objections, under="/statements", form=True),
    _payers("/objection/letter", objections.letter),
    _payers("/statement/file", statements.statement_file),
]
