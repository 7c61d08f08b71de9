from hub.sites.importing.report import MAX_CHANGES


def flats(area, count):
    return "id,kind,parent,area\nB,building,,\n" + "".join(
        f"F{n},unit,B,{area}\n" for n in range(count)
    )


def test_a_dry_run_lists_each_value_that_it_would_replace(cemhub):
    cemhub.load(places=flats(40, 1), meters="id,place,medium,removed\nW,F0,cold_water,2025-03-01\n")
    files = (
        cemhub.write("p.csv", flats(41.5, 1)),
        cemhub.write("m.csv", "id,place,medium,removed\nW,F0,cold_water,\n"),
    )
    changes = cemhub.json("import", *files, "--dry-run")["changes"]
    assert [(one["id"], one["field"], one["old"], one["new"]) for one in changes] == [
        ("F0", "area", 40, 41.5),
        ("W", "removed", "2025-03-01T00:00:00+01:00", None),
    ]
    assert "41.5" in cemhub("import", *files, "--dry-run").stdout


def test_a_large_file_lists_the_first_changes_and_counts_the_rest(cemhub):
    cemhub.load(places=flats(40, MAX_CHANGES + 3))
    result = cemhub.json("import", cemhub.write("p.csv", flats(41, MAX_CHANGES + 3)), "--dry-run")
    assert (len(result["changes"]), result["more_changes"]) == (MAX_CHANGES, 3)
