def test_customers_share_ids_but_nothing_else(cemhub):
    for customer, value in (("a", 1), ("b", 2)):
        cemhub.write("in/places.csv", "id,kind\nB,building\n")
        cemhub.write("in/meters.csv", "id,place,medium\nW,B,cold_water\n")
        cemhub.write("in/readings.csv", f"meter,time,value\nW,2025-01-01,{value}\n")
        cemhub("--customer", customer, "import", cemhub.folder / "in")
    assert [r["value"] for r in cemhub.json("--customer", "b", "readings", "W")] == [2]
    assert "pick one with --customer" in cemhub.refuses("readings", "W")
    assert "no customer 'c'" in cemhub.refuses("--customer", "c", "readings", "W")
