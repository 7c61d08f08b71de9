import io
import zipfile
from dataclasses import replace

import pytest

from hub import Hub, HubError
from hub.billing.delivery.payer_files import payer_statement
from hub.billing.runs.lifecycle import find_run

# It sorts by the payers' names, which is not the bill's order.
PLUGIN = """
import io, uuid, zipfile
from hub import hookimpl

class Sorted:
    def export(self, bill, language):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for at, payer in enumerate(sorted(bill.payers, key=lambda payer: payer.name)):
                entry = zipfile.ZipInfo(f"{NAME}.txt")
                entry.comment = f"COMMENT".encode()
                archive.writestr(entry, f"{payer.id} STAMP")
        return {"statements.zip": content.getvalue()}

@hookimpl
def register_exporters():
    return [Sorted()]
"""
STAMP = "{uuid.uuid4()}"
PAYERS = ["O1", "O2", "O3"]


def served(hub):
    """Whose statement each payer gets."""
    found = []
    for payer in PAYERS:
        try:
            found.append(payer_statement(hub, 1, payer)[1].split()[0].decode())
        except HubError as error:
            assert "do not tell which" in str(error)
            found.append(None)
    return found


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("name", "stamp", "comment", "issued"),
    [
        ("at", "", "", PAYERS),
        ("payer.id", STAMP, "", PAYERS),
        ("at", STAMP, "payer:{payer.id}", PAYERS),
        ("at", STAMP, "", [None] * 3),
        ("payer.name", STAMP, "", [None] * 3),
    ],
)
def test_no_payer_gets_a_neighbours_file(
    house, install_plugin, request, name, stamp, comment, issued
):
    cemhub, module = house.without_pdfs().cemhub, f"sorted_{abs(hash(request.node.name))}"
    source = PLUGIN.replace("NAME", name).replace("STAMP", stamp).replace("COMMENT", comment)
    cemhub.write(f"site/{module}.py", source)
    install_plugin("sorted", module)
    house.flats(1, 1, 1).load(
        occupants="id,unit,name,from\nO1,F1,Zeman,2010-01-01\nO2,F2,Adam,2010-01-01\n"
        "O3,F3,Adam,2010-01-01"
    )
    cemhub("bill", house.plan('cost = 9\nkey = "area"'), "--out", cemhub.folder / "out")
    with Hub(cemhub.data) as hub:
        assert served(hub) == PAYERS
        cemhub("runs", "issue", 1)
        assert served(hub) == issued


def test_an_archive_of_the_first_release_is_known_by_its_names(house):
    house.without_pdfs().flats(1, 1, 1).move("2025-03-31", "2025-04-02")
    house.load(occupants="id,unit,name,from\nO2,F2,Žofie Nováková,2010-01-01")
    house.cemhub("bill", house.plan('cost = 9\nkey = "area"'), "--out", house.cemhub.folder / "out")
    names = {
        "O1": "F1_O1_Occupant-1.pdf",
        "F1:owner": "F1_owner.pdf",
        "NEW": "F1_NEW_Newcomer.pdf",
        "O2": "F2_O2_Zofie-Novakova.pdf",
        "O3": "F3_O3_Occupant-3.pdf",
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for payer, name in names.items():
            archive.writestr(name, payer)
    with Hub(house.cemhub.data) as hub:
        run, bill = replace(find_run(hub, 1), issued_at=1), hub.store.runs.bill(1)
        hub.store.runs.issue(run, bill, {"statements.zip": content.getvalue()})
        for payer, name in names.items():
            assert payer_statement(hub, 1, payer) == (name, payer.encode())
