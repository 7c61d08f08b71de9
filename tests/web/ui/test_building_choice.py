from hub import Hub
from hub.testing.browsing import open_page


def test_many_buildings_are_offered_under_today_s_names_as_text(cemhub):
    cemhub.load(
        places="id,kind,name,valid_from\n"
        + "".join(f"B{n},building,,\n" for n in range(8))
        + "A&B,building,First,\nA&B,building,<Now>,2020-01-01\nA&B,building,Later,2190-01-01\n"
    )
    with Hub(cemhub.data) as hub:
        html = open_page(hub, "/manage/places?building=A%26B", "manager", "en", None).html
    assert '<option value="A&amp;B" selected>&lt;Now&gt;</option><option value="B0">B0<' in html
    assert html.count(" selected") == 1
