"""A payer's statements, each with its file and its explanation."""

from hub.billing.service import RunService, issued_to, share_of
from hub.energy.pages.place_context import payer_asked
from hub.model.bills import StatementBlock
from hub.model.display_names import key_name
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.page import Page
from hub.web.ui.tables import Column, Row, Table

# Each one shown has its whole bill read.
PAGE_SIZE = 6


def statements(page: Page) -> Reply:
    payer = payer_asked(page)
    issued = issued_to(page.access, payer)
    skipped = min(page.number("skip") if page.query("skip") else 0, max(len(issued) - 1, 0))
    shown = issued[skipped : skipped + PAGE_SIZE]
    return page.render(
        "billing/statements.html",
        payer=payer,
        name=page.access.holding("occupant", payer).occupants[payer][-1].name,
        statements=[(run, share_of(page.access, run.number, payer)) for run in shown],
        newer=page.here(skip=max(skipped - PAGE_SIZE, 0)) if skipped else None,
        older=page.here(skip=skipped + PAGE_SIZE) if issued[skipped + PAGE_SIZE :] else None,
    )


def statement(page: Page) -> Reply:
    number, payer_id = page.number("run"), payer_asked(page)
    payer, explanation, _ = RunService(page.access).explanation(number, payer_id)
    share = share_of(page.access, number, payer_id)
    amounts = (Text("Costs"), Text("Advances"), Text("Balance"))
    rows: list[Row] = [
        [name, payer.costs[key], payer.advances[key], payer.advances[key] - payer.costs[key]]
        for key, name in share.names.items()
    ]
    if payer.lump_sum:
        rows.append([Text("Advances paid as one sum"), None, payer.lump_sum, payer.lump_sum])
    table = Table(
        "services",
        Text("By service"),
        [Column(Text("Service")), *(Column(title, numeric=True, places=2) for title in amounts)],
        rows,
        [Text("Total"), payer.cost, payer.advanced, payer.balance],
    )
    run = RunService(page.access).find(number)
    return page.render(
        "billing/statement.html",
        run=run,
        payer=payer,
        terms=share.terms,
        comparisons=[
            (key_name(medium), payer.comparisons[medium])
            for medium in dict.fromkeys(use.medium for use in payer.devices)
            if medium in payer.comparisons
        ],
        table=table,
        message=share.message,
        blocks=[(_table(at, block), block.notes) for at, block in enumerate(share.blocks, 1)],
        explanation=explanation,
    )


def _table(number: int, block: StatementBlock) -> Table:
    label, *figures = block.columns
    columns = [Column(label), *(Column(title, numeric=True, places=2) for title in figures)]
    return Table(f"block-{number}", block.title, columns, block.rows, block.total)


def statement_file(page: Page) -> Reply:
    name, content = RunService(page.access).statement(page.number("run"), payer_asked(page))
    return page.download(name, content)
