import pytest


@pytest.mark.parametrize(
    ("arguments", "password", "message"),
    [
        (["a", "--role", "manager"], "short", "8 to 1024 characters"),
        (["a b", "--role", "manager"], "long enough", "a user's name is"),
        (["a", "--role", "occupant"], "long enough", "needs the id of an occupant"),
        (["a", "--role", "occupant", "--occupant", "O9"], "long enough", "no occupant 'O9'"),
        (["a", "--role", "manager", "--building", "b"], "long enough", "did you mean 'B'"),
        # No mail could be sent to it.
        (["a", "--role", "manager", "--email", "a(b)@mail.example"], "long enough", "e-mail"),
    ],
)
def test_a_doubtful_user_is_refused(cemhub, arguments, password, message):
    cemhub.load(places="id,kind\nB,building")
    result = cemhub.run("user", "add", *arguments, "--password-stdin", stdin=password)
    assert (result.exit_code, cemhub.json("user", "list")) == (1, [])
    assert message in result.stderr
