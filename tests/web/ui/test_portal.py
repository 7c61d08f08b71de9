from collections import Counter

from hub import Hub, features
from hub.web.ui.portal import portal


def test_no_page_hides_another(tmp_path):
    api = portal(Hub(tmp_path), features.collect("register_pages"), {})
    routes = Counter((route.method, route.path) for route in api.routes)
    assert [route for route, count in routes.items() if count > 1] == []
