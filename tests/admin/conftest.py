import pytest

PLAN = """
building = "B"
from = 2025-01-01
to = 2025-12-31
# Checked with Zdislava Quillová
[provider]
name = "SVJ"
contact = "Chair Xaverius, 777 000 111"
[[service]]
id = "water"
cost = 9000.01
key = "cold_water"
[[service]]
id = "lift"
cost = 1000
key = "doors"
"""
KEY = "00112233445566778899aabbccddeeff"


@pytest.fixture
def house(cemhub):
    return build_house(cemhub)


def build_house(cemhub):
    """Two flats with changed readings, a fault, an invoice and users. Gives the plan."""
    cemhub.configure("[plugins.pdf_export]\nenabled = false")
    cemhub.load(
        places="""
        id,kind,parent,name,valid_from,area,doors,unmeasured
        B,building,,"=HYPERLINK(""x"")",,,,
        F1,unit,B,"-1; =2, @3",,50.125,1,auto
        F1,unit,B,,2025-07-01,60,2,
        007,unit,B,,,40,3,1.5
        """,
        meters=f"""
        id,place,medium,unit,offset,installed,initial,rollover,reset,device,key
        W1,F1,cold_water,l,,2024-10-27T02:30+01:00,1.234,100000,,wmbus:00000012,{KEY}
        "-W,2",007,cold_water,,,,,,01-01,,
        T,F1,temperature,,0.5,,,,,,
        D,F1,contact,,,,,,,,
        """,
        occupants="""
        id,unit,name,from,to,persons,email,address
        O1,F1,Zdislava Quillová,2020-01-01,,1,zq@mail.example,Jasanová 913
        O1,F1,Zdislava Wyrmová,2025-03-01,,2,zw@mail.example,Jasanová 913
        O2,007,Bořivoj Yttr,2020-01-01,2025-10-31,1,by@mail.example,+420 street
        """,
        heating_days="building,from,to,heating\nB,2025-01-01,2025-01-02,no",
        advances="occupant,service,date,amount\nO1,water,2025-02-01,-10.50",
        readings="""
        meter,time,value
        W1,2025-01-01,1000
        W1,2025-03-01,2000
        W1,2025-04-01,900
        W1,2025-05-01,3000
        W1,2025-06-01,4000
        "-W,2",2025-01-02,0.000001
        "-W,2",2025-12-31,7.5
        T,2025-01-01,-0.25
        D,2025-01-01,1
        """,
    )
    why = ["--reason", "zdislava quillová rang", "--author", "zquill"]
    cemhub("correct", "W1", "--at", "2025-03-01", "--value", "2100", *why)
    cemhub("void", "W1", "--at", "2025-05-01", *why)
    cemhub("correct", "W1", "--estimated", "--at", "2026-01-01", "--value", "9000", *why)
    cemhub("faults", "record", "W1", "reported", *why)
    cemhub.user("zquill", "occupant", "--occupant", "O1", "--email", "login@mail.example")
    cemhub.user("manfred", "manager")
    return cemhub.write("plan.toml", PLAN)
