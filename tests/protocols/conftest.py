import pytest

from hub.protocols import Catalogue, DecodeError, Decoder


@pytest.fixture(scope="session")
def catalogue():
    return Catalogue()


@pytest.fixture
def without_built_ins(tmp_path, monkeypatch):
    """Reading them takes longer than most tests of a description do."""
    monkeypatch.setattr("hub.protocols.catalogue.BUILT_IN", tmp_path / "absent")


@pytest.fixture
def decoder(catalogue):
    return Decoder(catalogue)


@pytest.fixture
def refusal(decoder):
    """The reason for which a frame is refused."""

    def reason(*arguments, **options):
        with pytest.raises(DecodeError) as caught:
            decoder.decode(*arguments, **options)
        return caught.value.reason

    return reason
