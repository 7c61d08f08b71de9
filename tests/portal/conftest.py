import shutil

import pytest

from tests.portal.visitors import Visitor


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium")
    if not program:
        pytest.skip("the system package chromium is not installed")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    return api, program


@pytest.fixture(scope="module")
def browser(chromium):
    """For one module only: while Playwright runs, no asyncio test can."""
    api, program = chromium
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """`visit(server, "name")` is a Playwright page, logged in as a user of `cemhub.user`.

    The test fails on any error in the console, which is where the content policy complains.
    """
    visitors = []

    def opened(server, name=None, *, locale="en-GB", width=1280):
        visitors.append(Visitor(browser, server, locale, width))
        if name:
            visitors[-1].log_in(name)
        return visitors[-1].page

    yield opened
    for visitor in visitors:
        visitor.page.context.close()
    assert [error for visitor in visitors for error in visitor.errors] == []
