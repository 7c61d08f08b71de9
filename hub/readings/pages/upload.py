"""Uploading files: first a preview of all that they would change, then the import."""

from collections.abc import Sequence
from typing import Any

from hub.auth.errors import not_found
from hub.model.errors import InputError, Problem, worded
from hub.model.text import Fact, Text
from hub.readings.importing.pending_upload import Preview, WaitingUpload
from hub.readings.service import ReadingService, blank_tables
from hub.sites.importing.importers import ImportOptions
from hub.sites.importing.report import Imported
from hub.sites.row_faults import STORED, WHOLE_IMPORT
from hub.web.routes import Reply
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group
from hub.web.ui.page import Page
from hub.web.ui.tables import Column, Row, Table

MAX_UPLOAD_BYTES = 64 << 20

_TABLES: dict[str, Fact] = {
    "places": Text("Places"),
    "meters": Text("Meters"),
    "occupants": Text("Occupants"),
    "advances": Text("Advances"),
    "heating_days": Text("Heating days"),
    "readings": Text("Readings"),
}
_HOW_TO_READ = Group(
    Text("If the file leaves something in doubt"),
    [
        Field("decimal", Text("Decimal mark"), "select", options=[(",", "12,5"), (".", "12.5")]),
        Field(
            "dates", Text("Dates"), "select", options=[("dmy", "31/12/2025"), ("mdy", "12/31/2025")]
        ),
        Field(
            "timezone",
            Text("Times"),
            "select",
            options=[("UTC", "UTC"), ("Etc/GMT-1", Text("Winter time all year"))],
        ),
        Field("meter", Text("Id of its one meter")),
        Field("time", Text("Column of times")),
        Field("value", Text("Column of values")),
        Field("skip_unknown", Text("Leave out the readings of unknown meters"), "flag"),
    ],
    folded=True,
)


def upload(page: Page) -> Reply:
    blanks = list(blank_tables(page.access, page.language.code))
    if not page.access.may_edit:
        return page.render("readings/upload.html", editor=None, blanks=blanks)
    editor = Editor(page, [_HOW_TO_READ])
    files = [(sent.filename, sent.content) for sent in editor.form.files("files")]
    if editor.form.valid:
        with editor.form.refusals():
            tried = _tried(page, files, editor.values, dry_run=True)
            WaitingUpload(page.access).keep(tried, [content for _, content in files])
            return page.redirect("/manage/upload/preview")
    most = MAX_UPLOAD_BYTES >> 20
    return page.render(
        "readings/upload.html", editor=editor, form=editor.form, blanks=blanks, most=most
    )


def preview(page: Page) -> Reply:
    kept = WaitingUpload(page.access)
    waiting = kept.preview()
    contents = kept.contents(page.query("ticket")) if page.posted else []
    if waiting is None or (page.posted and not contents):
        return page.redirect(
            "/manage/upload",
            Text("That upload is no longer kept. Choose the files again."),
            tone="warning",
        )
    editor = Editor(page, [_HOW_TO_READ], waiting.choices)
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
            tried = _tried(page, files, choices, dry_run=not is_import)
            if is_import and tried.result:
                kept.drop()
                return page.redirect("/manage/places", Text("The files have been imported."))
            kept.keep(tried, contents)
            return page.redirect("/manage/upload/preview", told, tone="warning")
    return page.render(
        "readings/upload_preview.html",
        editor=editor,
        form=editor.form,
        waiting=waiting,
        tables=_told(waiting.result) if waiting.result else [_bad_rows(waiting.problems)],
    )


def blank(page: Page) -> Reply:
    blanks = blank_tables(page.access, page.language.code)
    if (name := page.query("name")) not in blanks:
        raise not_found("file")
    return page.download(name, blanks[name], "text/csv; charset=utf-8")


def _tried(
    page: Page, files: Sequence[tuple[str, bytes]], choices: dict[str, Any], *, dry_run: bool
) -> Preview:
    names = [name for name, _ in files]
    try:
        done = ReadingService(page.access).import_files(
            files, ImportOptions(**choices), dry_run=dry_run
        )
    except InputError as error:
        return Preview(names, choices, None, error.problems)
    return Preview(names, choices, done, ())


def _bad_rows(problems: Sequence[Problem]) -> Table:
    columns = [Column(Text("File")), Column(Text("Line"), True), Column(Text("What is wrong"))]
    rows: list[Row] = [[_file(problem), problem.line, problem.text] for problem in problems]
    return Table("bad-rows", Text("Bad rows"), columns, rows, page_size=250)


def _file(problem: Problem) -> Fact:
    return Text(problem.file) if problem.file in (STORED, WHOLE_IMPORT) else problem.file


def _told(result: Imported) -> list[Table]:
    titles = (Text("New rows"), Text("Changed"), Text("Unchanged"), Text("To be deleted"))
    columns = [Column(Text("Table")), *(Column(title, True) for title in titles)]
    rows: list[Row] = [
        [_TABLES.get(name, name), counts.new, counts.updated, counts.unchanged, counts.deleted]
        for name, counts in result.tables.items()
    ]
    tables = [Table("changes", Text("What would change"), columns, rows)]
    said = [Column(Text("What the hub says"))]
    remarks = (
        ("warnings", Text("Warnings"), result.warnings),
        ("notes", Text("How the files were read"), result.notes),
    )
    return tables + [
        Table(name, title, said, [[worded(one)] for one in lines])
        for name, title, lines in remarks
        if lines
    ]
