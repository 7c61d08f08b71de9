from collections import Counter

from hub import Hub
from hub.portal.api import portal


def test_no_page_hides_another(tmp_path):
    routes = Counter((route.method, route.path) for route in portal(Hub(tmp_path)).routes)
    assert [route for route, count in routes.items() if count > 1] == []
