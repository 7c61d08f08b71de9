"""The plan's form for what statements show beside the services."""

from decimal import Decimal

from hub.billing.pages.plans import PlanEditor, on_plan
from hub.billing.plan import MAX_CONTRIBUTIONS, MAX_MESSAGE_LENGTH
from hub.model import toml_tables
from hub.model.text import Text
from hub.model.toml_tables import Settings, flattened, tables_in
from hub.sites.pages.advances import advanced_services
from hub.web.routes import Reply
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group

MESSAGE = Field(
    "message",
    Text("Message from the manager"),
    "lines",
    hint=Text("It is printed on every statement, and left out of next year's plan."),
    longest=MAX_MESSAGE_LENGTH,
)
PROPOSAL = Group(
    Text("New advances"),
    [
        Field(
            "new_advances.propose", Text("Propose new monthly advances on the statements"), "flag"
        ),
        Field(
            "new_advances.change_percent",
            Text("Expected change of costs"),
            "number",
            hint=Text("A service can have its own."),
            unit="%",
            least=-100,
            most=1000,
        ),
        Field(
            "new_advances.reason",
            Text("Reason"),
            hint=Text("The law requires one for an increase."),
            longest=MAX_MESSAGE_LENGTH,
        ),
        Field(
            "new_advances.from",
            Text("Valid from"),
            "day",
            hint=Text("Empty is the month after the issue."),
        ),
        Field(
            "new_advances.round_to",
            Text("Round up to"),
            "number",
            hint=Text("Empty is 10."),
            positive=True,
            decimals=2,
        ),
    ],
    style="across-2",
)


@on_plan
def statement_settings(work: PlanEditor) -> Reply:
    services = [str(service.get("id")) for service in work.services]
    known = [(one, one) for one in advanced_services(work.view) if one not in services]
    count = min(len(tables_in(work.plan, "contribution")) + 2, MAX_CONTRIBUTIONS)
    fields = [
        field
        for at in range(count)
        for field in (
            Field(f"contribution.{at}.name", Text("Name")),
            Field(f"contribution.{at}.id", Text("Id"), options=known),
        )
    ]
    hint = Text(
        "Such as the repair fund. They are prescribed and paid as advances under their id, and"
        " shown apart from the services."
    )
    groups = [
        Group(None, [MESSAGE]),
        Group(Text("Contributions"), fields, hint, style="across-2"),
        PROPOSAL,
    ]
    editor = Editor(work.page, groups, flattened(work.plan))
    values = dict(editor.values)
    check_proposal(editor, work.services)
    for at in range(count):
        name, key = f"contribution.{at}.name", f"contribution.{at}.id"
        taken = [*services, *(values[f"contribution.{other}.id"] for other in range(at))]
        if values[key] and values[key] in taken:
            editor.form.reject(key, Text("Another service has this id."))
        elif values[name] and not values[key]:
            values[key] = toml_tables.free_id(values[name], taken)
    if editor.form.valid:
        contributions = toml_tables.take_rows(values, "contribution")
        toml_tables.put(work.plan, values | {"contribution": contributions})
        return work.keep()
    return editor.render(Text("Message, contributions and new advances"), work.trail)


def check_proposal(editor: Editor, services: list[Settings]) -> None:
    form, values = editor.form, editor.values
    change, reason, first = (
        values[f"new_advances.{name}"] for name in ("change_percent", "reason", "from")
    )
    own = (flattened(service).get("advance_change_percent") for service in services)
    rises = any(isinstance(one, int | Decimal) and one > 0 for one in (change, *own))
    if first and first.day != 1:
        form.reject("new_advances.from", Text("Write the first day of a month."))
    if not values["new_advances.propose"]:
        if change or reason or first:
            form.reject("new_advances.propose", Text("Tick this, or empty the fields below."))
    elif rises and not reason:
        form.reject("new_advances.reason", Text("Fill this in."))
