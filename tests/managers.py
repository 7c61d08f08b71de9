"""A small house whose flats have awkward names, and ways to read its pages."""

import csv
import io
import re
from itertools import count

from tests.visitors import Client

_NUMBERS = count()
SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"

TABLES = {
    "places": f"""\
id,kind,parent,name,area
B,building,,Lipová 5,
F1,unit,B,{SCRIPT},40
F2,unit,B,{FORMULA},60
""",
    "meters": """\
id,place,medium,role
MAIN,B,cold_water,main
W1,F1,cold_water,
W2,F2,cold_water,
T1,F1,temperature,
""",
    "occupants": f"""\
id,unit,name,from,persons,email
O1,F1,{FORMULA},2020-01-01,1,one@example.org
O2,F2,{SCRIPT},2020-01-01,3,
""",
    "advances": "occupant,service,date,amount\nO1,water,2024-06-15,1500\n",
    "readings": """\
meter,time,value
MAIN,2024-01-01,0
MAIN,2025-01-01,50
W1,2024-01-01,0
W1,2024-07-01,4
W1,2025-01-01,10
W2,2024-01-01,0
W2,2025-01-01,30
T1,2024-03-01 10:00:20,21
T1,2024-03-01 18:00,22
""",
}


class Manager(Client):
    """Of a customer of their own, who has the house of `TABLES`."""

    def __init__(self, hub):
        self.name, self.hub = f"manager{next(_NUMBERS)}", hub
        self.load(**TABLES)
        hub.cemhub.user(self.name, "manager", "--edit", customer=self.name)
        super().__init__(hub, self.name)

    def load(self, **tables):
        files = [self.hub.cemhub.write(f"{name}.csv", text) for name, text in tables.items()]
        self.hub.cemhub("--customer", self.name, "import", *files)

    def json(self, *arguments):
        return self.hub.cemhub.json("--customer", self.name, *arguments)

    def saves(self, address, /, **fields):
        answer = self.post(address, **fields)
        assert answer.status == 200 and answer.address != address, answer.text
        return answer

    def refuses(self, address, /, **fields):
        answer = self.post(address, **fields)
        assert answer.status == 422, answer.text
        return answer.text

    def confirms(self, address, /, **fields):
        """Returns the page that asked for it."""
        asking = self.post(address, **fields)
        seal = re.search(r'name="confirm" value="(\w+)"', asking.html)
        assert seal, asking.text
        self.saves(address, **fields, confirm=seal[1])
        return asking


def rows(client, address, table):
    """A page's table, as its CSV file has it, without the headings."""
    answer = client.get(f"{address}{'&' if '?' in address else '?'}format=csv&table={table}")
    assert answer.status == 200, answer.text
    return list(csv.reader(io.StringIO(answer.html)))[1:]
