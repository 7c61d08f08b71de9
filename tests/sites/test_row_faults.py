"""An edit and an import are refused by the same checks, each in its own terms."""

import pytest

from hub import Access, Hub, InputError
from hub.model.accounts import User
from hub.readings.service import ReadingService
from hub.sites.row_faults import MAX_PROBLEMS, RowsRefused
from hub.sites.rows import ReadingRow, site_rows
from hub.sites.service import SiteService

PLACES = [{"id": "B", "kind": "building"}, {"id": "F", "kind": "unit", "parent": "B", "area": -1}]


@pytest.fixture
def access(cemhub):
    with Hub(cemhub.data) as hub:
        yield Access(hub, User("olga", "operator"), "write")


def test_one_fault_has_a_row_in_an_edit_and_a_line_in_a_file(access):
    with pytest.raises(RowsRefused) as edit:
        SiteService(access).save(site_rows({"places": PLACES}))
    [fault] = edit.value.faults
    assert (fault.table, fault.row, fault.field) == ("places", 2, "area")
    assert str(edit.value) == "places, line 2: place 'F': area cannot be negative"
    file = "a.csv", b"id,kind,parent,area\nB,building,,\nF,unit,B,-1\n"
    with pytest.raises(InputError) as imported:
        ReadingService(access).import_files([file])
    [problem] = imported.value.problems
    assert (problem.file, problem.line, problem.field) == ("a.csv", 3, "area")
    assert problem.text == fault.text


def test_a_cell_of_the_wrong_type_is_a_fault_like_any_other():
    with pytest.raises(RowsRefused) as refused:
        site_rows({"places": [PLACES[0], {"id": "F", "kind": "unit", "area": "big"}]})
    assert [(one.row, one.field) for one in refused.value.faults] == [(2, "area")]


def test_sent_readings_are_refused_by_position_up_to_a_limit(access):
    rows = [ReadingRow(meter="X", time="2025-01-01T00:00:00", value=1)] * (MAX_PROBLEMS + 5)
    with pytest.raises(RowsRefused) as refused:
        ReadingService(access).add_readings(rows)
    first, *_, last = refused.value.problems
    assert (first.file, first.line, first.field) == ("readings", 1, "meter")
    assert last.cause == "5 more problems are not shown"
