import re
from pathlib import Path
from typing import get_args

from hub.protocols.language import description as language
from hub.protocols.language import slots
from hub.protocols.values import Reason
from hub.testing import check_samples

DOCS = Path(__file__).parents[2] / "docs" / "reference"
DESCRIPTIONS = (DOCS / "device-descriptions.md").read_text(encoding="utf-8")
DECODING = (DOCS / "decoding.md").read_text(encoding="utf-8")


def example(page, kind):
    return re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1]


def test_the_examples_work(tmp_path):
    exec(example(DECODING, "python"), {})
    (tmp_path / "example.toml").write_text(example(DESCRIPTIONS, "toml"))
    check_samples(tmp_path)


def test_every_key_model_and_reason_is_documented(catalogue):
    lists = [slots.SLOT_KEYS, *(v for name, v in vars(language).items() if name.endswith("_KEYS"))]
    words = {*" ".join(lists).split(), *(description.name for description in catalogue)}
    assert {word for word in words if not re.search(rf"[`\[]{word}[`\]]", DESCRIPTIONS)} == set()
    assert [reason for reason in get_args(Reason) if f"`{reason}`" not in DECODING] == []
