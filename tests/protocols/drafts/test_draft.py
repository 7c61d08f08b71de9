import json
import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub import HubError
from hub.protocols import Catalogue, DecodeError, Decoder
from hub.protocols.drafts.draft import Draft
from hub.protocols.samples import sample_faults
from hub.testing import check_samples
from tests.protocols import frames
from tests.protocols.frames import KEY, VOLUME, compact, plain, wired, wireless

H = bytes.fromhex


def drafted(catalogue, protocol, messages, key=None, model=None, port=None):
    draft = Draft(Decoder(catalogue), protocol, key, model, port)
    for message in messages:
        draft.add(message)
    return draft


@pytest.fixture
def saved(tmp_path, without_built_ins):
    """A draft's catalogue, once it has passed its samples."""

    def saved(draft):
        (path := tmp_path / "new.toml").write_text(draft.text(), encoding="utf-8")
        catalogue = Catalogue([tmp_path])
        assert catalogue.named("new").samples
        assert list(sample_faults(catalogue, path)) == []
        return catalogue

    return saved


def test_the_command_drafts_straight_into_the_data_folder(cemhub):
    # `check` would take seconds to load them.
    cemhub.configure("[plugins.rest_api]\nenabled = false\n[plugins.pdf_export]\nenabled = false\n")
    # As the shell leaves it while the command runs.
    path = cemhub.write("data/devices/new.toml", "")
    result = cemhub("decode", "wmbus", frames.mode_5().hex(), "--key", KEY.hex(), "--draft")
    assert KEY.hex() not in result.output.lower() and not result.stderr
    path.write_text(result.stdout)
    content = tomllib.loads(result.stdout)
    assert content["match"] == [{"manufacturer": "XYZ", "version": 1, "device_type": 7}]
    assert content["sample"][0]["values"] == {"volume": 12.345}
    check_samples(path)
    cemhub("check")
    path.write_text(result.stdout.replace("12.345", "12.346"))
    assert "new.toml: sample[1]: volume is 12.345, not 12.346" in cemhub.refuses("check")


def test_a_key_that_the_sample_needs_is_announced(cemhub):
    key = KEY[:8].hex().upper()
    result = cemhub("decode", "wmbus", frames.prios(KEY[:8]).hex(), "--key", key, "--draft")
    assert f'key = "{key}"  # The meter\'s own' in result.stdout
    assert "holds the meter's key" in result.stderr and key not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["wmbus", frames.mode_5().hex()], "frame 1: the telegram is encrypted"),
        (["wmbus", plain().hex(), "0"], "frame 2: it is not an even number"),
        (["wmbus", plain().hex(), plain(sender=frames.address("ABC")).hex()], "another kind"),
        (["wmbus", wireless(b"\xa0").hex()], "no payload"),
        (["wmbus", plain().hex(), "--model", "elsys"], "describes a lora device"),
        (["lora", *["01"] * 21], "at most 20"),
        (["lora"], "needs a frame"),
    ],
)
def test_what_cannot_be_drafted_is_refused(cemhub, arguments, cause):
    assert cause in cemhub.refuses("decode", *arguments, "--draft")


@pytest.mark.parametrize("frame", [frames.mode_5(), frames.mode_7(), frames.ell(), wired()])
def test_a_sample_needs_no_key(catalogue, saved, frame):
    draft = drafted(catalogue, "wmbus", [frame], KEY)
    assert saved(draft).named("new").samples[0].key is None


def test_a_compact_frame_brings_its_layout(catalogue, saved):
    short = wireless(compact(VOLUME))
    own = saved(drafted(catalogue, "wmbus", [plain(), short]))
    assert Decoder(own).decode(short).values[0].raw == 12345


@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        ("wmbus", plain(VOLUME + H("04FF20 01000000 0F 0102"))),
        ("wmbus", wireless(H("A0 39300000 D700 01"))),
        ("lora", H("00003039 00D7 01")),
        ("sigfox", H("00003039 00D7 01")),
    ],
)
@pytest.mark.usefixtures("without_built_ins")
def test_the_commented_hints_load_too(catalogue, tmp_path, protocol, message):
    text = drafted(catalogue, protocol, [message]).text()
    uncommented, count = re.subn(r"(?m)^ *# (?=\[\[|\{|\w+ = )", "", text)
    assert count >= 3
    (tmp_path / "new.toml").write_text(uncommented)
    assert Catalogue([tmp_path]).named("new").payloads


def test_a_draft_takes_over_all_that_a_description_knows(catalogue, saved):
    for found in catalogue:
        for sample in found.samples:
            model = None if found.matches else found.name
            draft = drafted(
                catalogue, found.protocol, [sample.data], sample.key, model, sample.port
            )
            assert sample.values.keys() <= saved(draft).named("new").samples[0].values.keys()


def test_any_records_give_a_draft_that_passes_or_a_refusal(catalogue, saved):
    text = st.binary(max_size=6).map(lambda unit: b"\x01\x7c" + bytes([len(unit)]) + unit + b"\x01")
    real = st.binary(min_size=4, max_size=4).map(lambda number: b"\x05\x13" + number)

    @settings(max_examples=50)
    @given(st.lists(text | real | st.binary(max_size=8), max_size=4), st.binary(min_size=2))
    def passes(records, maker):
        frame = plain(b"".join(records), maker[:2] + frames.METER[2:])
        try:
            draft = drafted(catalogue, "wmbus", [frame])
        except HubError:
            return
        saved(draft)

    passes()


@pytest.mark.parametrize("protocol", ["wmbus", "mbus", "lora"])
def test_every_published_message_gives_a_draft_that_passes(corpus, catalogue, saved, protocol):
    for line in (corpus / f"{protocol}.jsonl").read_text(encoding="utf-8").splitlines():
        case = json.loads(line)
        key, port = H(case.get("key") or "") or None, case.get("f_port")
        messages = [H(text) for text in (*case.get("after", ()), case["hex"])]
        try:
            draft = drafted(catalogue, protocol, messages, key, case.get("device"), port)
        except DecodeError as error:
            assert (error.reason, key) == ("key_missing", None), case
            continue
        own = saved(draft).named("new")
        assert draft.holds_key == any(sample.key for sample in own.samples)
        # Factory keys are public, and come with the description that the draft starts from.
        if key and any(key) and key not in own.keys and not draft.holds_key:
            assert key.hex() not in draft.text().lower(), case
