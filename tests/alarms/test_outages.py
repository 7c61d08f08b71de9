import pytest

from hub.alarms.outages import outage_cause
from hub.app.translations import load_language


@pytest.mark.parametrize(
    ("stored", "czech"),
    [
        ("MqttError: [Errno 111] Connection refused", "protistrana odmítá spojení ("),
        ("gaierror: [Errno -2] Name or service not known", "název serveru nebyl nalezen ("),
        ("TimeoutError: ", "protistrana neodpověděla včas ("),
        ("MqttConnectError: [code:135] Not authorized", "jméno nebo heslo bylo odmítnuto ("),
        ("ValueError: odd", "hlášení systému (anglicky): "),
    ],
)
def test_a_usual_cause_is_told_in_czech_with_the_original(stored, czech):
    assert load_language("cs", []).say(outage_cause(stored)).startswith(czech + stored)
