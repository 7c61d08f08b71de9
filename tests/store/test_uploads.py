import pytest

from hub import Hub
from hub.admin.erasure import erase_expired
from hub.model.messages import now
from hub.store import uploads


@pytest.fixture
def hub(cemhub):
    for name in ("first", "second"):
        cemhub.user(name, "operator")
    with Hub(cemhub.data) as opened:
        yield opened


def test_an_upload_replaces_its_senders_last_and_pushes_out_others(hub, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 100)
    kept = hub.store.uploads
    for account, files in ((1, [b"old"]), (2, [b"other"]), (1, [b"a\0", b""])):
        kept.put(account, "acme", {"by": account}, files)
    ticket, preview = kept.of(1, "acme")
    assert (preview, kept.files(ticket), kept.of(1, "rival")) == ({"by": 1}, [b"a\0", b""], None)
    assert kept.of(2, "acme")
    kept.put(1, "acme", {}, [b"x" * 90])
    assert kept.of(2, "acme") is None


def test_an_old_upload_is_not_offered_and_is_then_deleted(hub, cemhub, monkeypatch):
    hub.store.uploads.put(1, "acme", {}, [b"names"])
    monkeypatch.setattr(uploads, "now", lambda: now() + uploads.KEPT_SECONDS)
    assert hub.store.uploads.of(1, "acme") is None
    list(erase_expired(hub))
    assert cemhub.sql("SELECT ticket FROM upload_file") == []
