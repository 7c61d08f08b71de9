from decimal import Decimal

import click
import pytest

from hub.terminal.parameters import NUMBER


@pytest.mark.parametrize("typed", ["1234.5", "1234,5", "1 234,50", " +1\u00a0234.5"])
def test_a_number_is_taken_as_people_type_it(typed):
    assert NUMBER(typed) == Decimal("1234.5")


@pytest.mark.parametrize("typed", ["1,234", "815 2", "1,234.5", "nan", "0.1234567", "9" * 13])
def test_a_doubtful_number_is_refused(typed):
    with pytest.raises(click.BadParameter):
        NUMBER(typed)


def test_a_users_rights_are_not_widened_by_a_slip(cemhub):
    cemhub.load(places="id,kind\nA,building\nB,building\n")
    cemhub.user("man", "manager")
    cemhub("user", "change", "man", "--building", "A")
    for options in (["--building", "B", "--all-buildings"], ["--rate", "nan"]):
        assert cemhub.run("user", "change", "man", *options).exit_code == 2
    assert cemhub.json("user", "list")[0]["buildings"] == ["A"]
