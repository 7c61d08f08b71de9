"""Customers: their contracts, their data, and erasing a person."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from hub.admin import customers
from hub.admin.customer_export.exporting import export_customer
from hub.admin.customers import Customer
from hub.admin.erasure import erase_occupant
from hub.app.data_folder import DataFolder
from hub.auth.errors import not_found
from hub.billing.runs.snapshot import ERASED_NAME
from hub.model.accounts import Actor, per_grant
from hub.model.places import Occupant
from hub.model.text import Text, worded
from hub.web.middleware import CUSTOMER_COOKIE
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.operator import HOME, customer_hub, line, operator_page, optional_line, when
from hub.web.ui.page import Menu, Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

CHUNK = 1 << 20


def overview(page: Page) -> Reply:
    hub = page.access.operating()
    known = customers.list_customers(hub)
    users = [one for user in hub.store.accounts.users() for one in per_grant(user)]
    chosen = known[0].id if len(known) == 1 else page.chosen_customer
    pick = url("/customer", next=HOME)
    table = Table(
        "customers",
        Text("Customers"),
        [
            Column(Text("Customer")),
            Column(Text("Id")),
            Column(Text("Contract ends")),
            Column(Text("Buildings"), numeric=True),
            Column(Text("User accounts"), numeric=True),
            Column("", numeric=True, exported=False),
        ],
        [
            [
                Cell(one.contract.name or one.id, url("/hub/customer", id=one.id)),
                one.id,
                _contract_end(one),
                len(one.buildings),
                len({user.number for user in users if user.customer == one.id}),
                Cell(badge=Text("current"))
                if one.id == chosen
                else Cell(Text("Switch to this customer"), pick, post={"chosen": one.id}),
            ]
            for one in known
        ],
        empty=Text("Start by adding a customer: an owner or an association that you serve."),
    )
    return page.render("admin/customers.html", table=table)


def _contract_end(customer: Customer) -> Cell:
    last_day = customer.contract.last_day
    if customer.contract.erased_at:
        return Cell(last_day, badge=Text("personal data erased"))
    if last_day and last_day < customers.today():
        return Cell(last_day, badge=Text("contract over"), tone="warning")
    return Cell(last_day)


def add(page: Page) -> Reply:
    form = Form(page)
    customer_id, name = line(form, "id"), optional_line(form, "name")
    if form.valid:
        with form.refusals():
            customers.add_customer(page.access.operating(), customer_id, name, page.access.actor)
            reply = page.redirect(HOME, Text("The customer has been added."))
            reply.cookies[CUSTOMER_COOKIE] = customer_id
            return reply
    return page.render("admin/customer_new.html", form=form)


def detail(page: Page) -> Reply:
    hub = customer_hub(page, page.query("id"))
    customer = customers.find_customer(hub, page.query("id"))
    contract = customer.contract
    form = Form(
        page, {"name": contract.name, "last_day": contract.last_day, "months": contract.keep_months}
    )
    if _save_contract(hub, customer, form, page.access.actor):
        return page.redirect(page.here(), Text("The contract has been saved."))
    return page.render(
        "admin/customer.html",
        form=form,
        customer=customer,
        erased_at=when(contract.erased_at),
        usual_months=hub.config.settings.privacy.keep_months,
        people=_people(hub, customer.id),
    )


def _save_contract(hub: DataFolder, customer: Customer, form: Form, actor: Actor) -> bool:
    contract = customer.contract
    name = line(form, "name") if contract.name else optional_line(form, "name")
    last_day = form.day("last_day") if form.given("last_day") else None
    months = form.integer("months") if form.given("months") else None
    if not form.valid:
        return False
    with form.refusals(fields={"keep_months": "months", "even_if_due": "sure"}), hub.transaction():
        if name and name != contract.name:
            customers.name_customer(hub, customer.id, name, actor)
        if (last_day, months) != (contract.last_day, contract.keep_months):
            customers.set_contract_end(
                hub,
                customer.id,
                last_day,
                actor,
                keep_months=months,
                even_if_due=form.given("sure"),
            )
    return form.valid


def _people(hub: DataFolder, customer_id: str) -> Table:
    def person(rows: list[Occupant]) -> Row:
        first, last = rows[0], rows[-1]
        facts: Row = [last.id, last.unit, first.first_day, last.last_day]
        if all(row.name == ERASED_NAME for row in rows):
            return [Cell(badge=Text("personal data erased")), *facts, None]
        link = url("/hub/erase", id=customer_id, person=last.id)
        return [last.name, *facts, Cell(Text("Erase…"), link)]

    occupants = hub.store.sites.occupants(hub.customer)
    stays = sorted(occupants.values(), key=lambda rows: (rows[-1].unit, rows[0].id))
    return Table(
        "people",
        Text("People on record"),
        [
            Column(Text("Person")),
            Column(Text("Id")),
            Column(Text("Unit")),
            Column(Text("Moved in")),
            Column(Text("Moved out")),
            Column("", numeric=True, exported=False),
        ],
        [person(rows) for rows in stays],
        page_size=25,
    )


def erase(page: Page) -> Reply:
    hub = customer_hub(page, page.query("id"))
    person_id = page.query("person")
    rows = hub.store.sites.occupants(hub.customer, person_id).get(person_id)
    if not rows:
        raise not_found("occupant")
    form, person, erased = Form(page), rows[-1], None
    if form.text("confirm") != person.id:
        form.reject("confirm", Text("Write {id} to confirm.", id=person.id))
    if form.valid:
        with form.refusals():
            erased = erase_occupant(hub, person.id, page.access.actor)
    customer = customers.find_customer(hub, page.query("id"))
    return page.render(
        "admin/erase.html",
        form=form,
        customer=customer,
        person=person,
        erased=erased,
        warnings=[worded(warning) for warning in erased.warnings] if erased else [],
    )


def download(page: Page) -> Reply:
    hub = customer_hub(page, page.query("id"))
    name = f"{hub.customer_id}-{customers.today()}.zip"
    return page.download(name, _zipped(hub, page.access.actor))


def _zipped(hub: DataFolder, actor: Actor) -> Iterator[bytes]:
    # In the data folder, which is private, and on a disk rather than in memory.
    with TemporaryDirectory(dir=hub.folder, prefix=".download-") as scratch:
        folder, archive = Path(scratch, "data"), Path(scratch, "data.zip")
        export_customer(hub, folder, actor)
        with ZipFile(archive, "w", ZIP_DEFLATED) as packed:
            for path in sorted(folder.rglob("*")):
                packed.write(path, path.relative_to(folder))
        with archive.open("rb") as file:
            yield from iter(lambda: file.read(CHUNK), b"")


PAGES = [
    operator_page(HOME, overview, menu=Menu(Text("Hub operation"), 0)),
    operator_page("/hub/customers/new", add, form=True),
    operator_page("/hub/customer", detail, form=True),
    operator_page("/hub/erase", erase, form=True, heavy=True),
    operator_page("/hub/download", download, method="POST", heavy=True, cost=50, repeatable=True),
]
