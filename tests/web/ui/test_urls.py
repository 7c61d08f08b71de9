import pytest

from hub.web.ui.urls import local_address


@pytest.mark.parametrize(
    "address", ["//a.test", "/\\a.test", "/\t/a.test", "https://a.test", "", "/\n"]
)
def test_only_an_address_on_this_hub_is_followed(address):
    assert local_address(address) == "/"
    assert local_address("/flat?id=a%2Fb") == "/flat?id=a%2Fb"
