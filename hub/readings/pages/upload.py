"""Uploading files: first a preview of all that they would change, then the import."""

from collections.abc import Sequence
from typing import Any, Literal

from hub.auth.errors import not_found
from hub.model.display_names import term
from hub.model.errors import HubError, InputError, Problem
from hub.model.text import Fact, Text, worded
from hub.readings.importing.pending_upload import OPTION_LABELS, PendingUpload, Preview
from hub.readings.service import ReadingService, blank_tables
from hub.sites.columns import COLUMN_LABELS
from hub.sites.importing.importers import ImportOptions
from hub.sites.importing.report import FieldChange, Imported
from hub.sites.row_faults import STORED, WHOLE_IMPORT
from hub.web.routes import Reply
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group, Options
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

MAX_UPLOAD_BYTES = 64 << 20

_TABLES: dict[str, Fact] = {
    "places": Text("Buildings and units"),
    "meters": Text("Meters"),
    "occupants": Text("Occupants"),
    "advances": Text("Advances"),
    "invoices": Text("Suppliers' invoices"),
    "heating_days": Text("Heating days"),
    "readings": Text("Readings"),
    "swaps": Text("Meter swaps"),
}
_LABELS = COLUMN_LABELS | {"amount": Text("Amount"), "heating": Text("Heating")}
# The columns whose values are the hub's own words.
_CHOICES = ("kind", "medium", "role", "use", "delivery")
_ENCODINGS = ("UTF-8", "Windows-1250", "ISO-8859-2", "Windows-1252", "CP852", "Mac-Latin2")


def _option(name: str, choices: Options = (), hint: Text | None = None) -> Field:
    kind: Literal["select", "text"] = "select" if choices else "text"
    return Field(name, OPTION_LABELS[f"--{name}"], kind, hint=hint, options=choices)


_IMPORT_OPTIONS = Group(
    Text("Import options"),
    [
        _option("decimal", [(",", "12,5"), (".", "12.5")]),
        _option("dates", [("dmy", "31/12/2025"), ("mdy", "12/31/2025")]),
        _option("timezone", [("UTC", "UTC"), ("Etc/GMT-1", Text("Winter time all year"))]),
        _option("encoding", [(name, name) for name in _ENCODINGS]),
        _option("meter"),
        _option("time"),
        _option("value"),
        _option("map", hint=Text("Each column's meter, such as Gas=G1; Water=W1.")),
        _option("where", hint=Text("Only rows with this value in a column, such as Unit=m3.")),
        Field("skip_unknown", Text("Leave out the readings of unknown meters"), "flag"),
    ],
    folded=True,
)


def upload(page: Page) -> Reply:
    blanks = list(blank_tables(page.access, page.language.code))
    if not page.access.may_edit:
        return page.render("readings/upload.html", editor=None, blanks=blanks)
    editor = Editor(page, [_IMPORT_OPTIONS])
    files = [(sent.filename, sent.content) for sent in editor.form.files("files")]
    if editor.form.valid:
        with editor.form.refusals():
            return keep_upload(page, files, editor.values)
    most = MAX_UPLOAD_BYTES >> 20
    return page.render(
        "readings/upload.html", editor=editor, form=editor.form, blanks=blanks, most=most
    )


def keep_upload(page: Page, files: Sequence[tuple[str, bytes]], choices: dict[str, Any]) -> Reply:
    """Try an import, and go to its preview. An option that is not chosen stays empty."""
    empty = {one.name: False if one.kind == "flag" else None for one in _IMPORT_OPTIONS.fields}
    tried = _try_import(page, files, empty | choices, dry_run=True)
    PendingUpload(page.access).keep(tried, [content for _, content in files])
    return page.redirect(_preview_url(page))


def _preview_url(page: Page) -> str:
    """It keeps the building from whose page the files came."""
    return url("/manage/upload/preview", building=page.query("building") or None)


def _onward(page: Page, tables: set[str]) -> str:
    """The page on which the work goes on after an import of these tables."""
    if "swaps" in tables:
        return url("/manage/replacements", building=page.query("building") or None)
    if tables and tables <= {"invoices", "advances"}:
        return "/manage/season" if "invoices" in tables else "/manage/advances"
    return "/manage/places"


def preview(page: Page) -> Reply:
    kept = PendingUpload(page.access)
    waiting = kept.preview()
    contents = kept.contents(page.query("ticket")) if page.posted else []
    if waiting is None or (page.posted and not contents):
        return page.redirect(
            "/manage/upload",
            Text("That upload is no longer kept. Choose the files again."),
            tone="warning",
        )
    editor = Editor(page, [_IMPORT_OPTIONS], waiting.choices)
    if page.posted and not editor.form.mistakes:
        # The import reads the files just as the preview did.
        is_import, told = editor.form.given("import"), None
        if is_import and "meter" in page.call.form and editor.values != waiting.choices:
            is_import, told = (
                False,
                Text("You changed the form after the preview, so here is a new one."),
            )
        with editor.form.refusals():
            choices = waiting.choices if is_import else editor.values
            files = list(zip(waiting.names, contents, strict=True))
            tried = _try_import(page, files, choices, dry_run=not is_import)
            if is_import and tried.result:
                kept.drop()
                onward = _onward(page, set(tried.result.tables))
                return page.redirect(onward, Text("The files have been imported."))
            kept.keep(tried, contents)
            return page.redirect(_preview_url(page), told, tone="warning")
    return page.render(
        "readings/upload_preview.html",
        editor=editor,
        form=editor.form,
        waiting=waiting,
        tables=_result_tables(waiting.result) if waiting.result else [_bad_rows(waiting.problems)],
    )


def blank(page: Page) -> Reply:
    blanks = blank_tables(page.access, page.language.code)
    if (name := page.query("name")) not in blanks:
        raise not_found("file")
    return page.download(name, blanks[name], "text/csv; charset=utf-8")


def _try_import(
    page: Page, files: Sequence[tuple[str, bytes]], choices: dict[str, Any], *, dry_run: bool
) -> Preview:
    names = [name for name, _ in files]
    try:
        done = ReadingService(page.access).import_files(
            files, _import_options(choices), dry_run=dry_run
        )
    except InputError as error:
        return Preview(names, choices, None, error.problems)
    return Preview(names, choices, done, ())


def _import_options(choices: dict[str, Any]) -> ImportOptions:
    plain = {name: value for name, value in choices.items() if name not in ("map", "where")}
    columns = _pairs(choices, "map")
    if columns and (plain.get("meter") or plain.get("value")):
        raise HubError(Text("map the columns, or name one meter and its column"), field="map")
    return ImportOptions(**plain, columns=columns, where=_pairs(choices, "where"))


def _pairs(choices: dict[str, Any], name: str) -> list[tuple[str, str]]:
    """The pairs in "a=b; c=d". A meter's id has no "=", where a heading or a cell may."""
    texts = filter(str.strip, (choices.get(name) or "").split(";"))
    split = [text.rpartition("=") if name == "map" else text.partition("=") for text in texts]
    if not all(column.strip() and equals for column, equals, _ in split):
        raise HubError(Text("write a column's heading, then = and a value"), field=name)
    return [(column.strip(), value.strip()) for column, _, value in split]


def _bad_rows(problems: Sequence[Problem]) -> Table:
    columns = [Column(Text("File")), Column(Text("Line"), True), Column(Text("Error"))]
    rows: list[Row] = [[_file(problem), problem.line, problem.text] for problem in problems]
    return Table("bad-rows", Text("Bad rows"), columns, rows, page_size=250)


def _file(problem: Problem) -> Fact:
    return Text(problem.file) if problem.file in (STORED, WHOLE_IMPORT) else problem.file


def _replaced_values(result: Imported) -> Table:
    def shown(change: FieldChange, value: "Fact | None") -> Fact:
        if value is None:
            return Text("(empty)")
        if change.field == "key":
            return Text("(hidden)")
        if change.field == "heating":
            return Text("Yes") if value == "yes" else Text("No")
        return term(str(value)) if change.field in _CHOICES else value

    def row(change: FieldChange) -> Row:
        named = [_TABLES.get(change.table, change.table), change.id, change.since]
        if change.field == "delete":
            return [*named, Text("The whole row"), None, Cell(badge=Text("deleted"), tone="bad")]
        label = _LABELS.get(change.field, change.field)
        if (change.table, change.field) == ("occupants", "name"):
            label = Text("Full name")
        return [*named, label, shown(change, change.old), shown(change, change.new)]

    titles = (Text("Table"), Text("Id"), Text("From"), Text("Field"))
    columns = [Column(title) for title in (*titles, Text("Stored now"), Text("After the import"))]
    rows = [row(change) for change in result.changes]
    return Table("replaced", Text("Stored values that would change"), columns, rows)


def _result_tables(result: Imported) -> list[Table]:
    titles = (Text("New rows"), Text("Changed"), Text("Unchanged"), Text("To be deleted"))
    columns = [Column(Text("Table")), *(Column(title, True) for title in titles)]
    rows: list[Row] = [
        [_TABLES.get(name, name), counts.new, counts.updated, counts.unchanged, counts.deleted]
        for name, counts in result.tables.items()
    ]
    tables = [Table("changes", Text("What would change"), columns, rows)]
    if result.changes:
        tables.append(_replaced_values(result))
    said = [Column(Text("Message"))]
    remarks = (
        ("warnings", Text("Warnings"), result.warnings),
        ("notes", Text("How the files were read"), result.notes),
    )
    return tables + [
        Table(name, title, said, [[worded(one)] for one in lines])
        for name, title, lines in remarks
        if lines
    ]
