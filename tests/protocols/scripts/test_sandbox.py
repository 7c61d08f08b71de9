import re
from pathlib import Path

import pytest

from hub.model.errors import InputError
from hub.protocols import Catalogue, DecodeError, Decoder
from hub.protocols.scripts import sandbox

NOON = 1_741_608_000


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """All the scripts share one decoder, as a hub's do."""
    decoder, path = Decoder(), tmp_path_factory.mktemp("codecs") / "acme.js"

    def decode(source, data=b"\x01\xfe"):
        path.write_text(source, encoding="utf-8")
        return decoder.decode_payload(data, decoder.catalogue.add_codec(path), 7, time=NOON)

    return decode


@pytest.mark.parametrize(
    "source",
    [
        "function decodeUplink(i) { sum = i.bytes[1] + i.fPort; return { data: { n: sum } } }",
        "const decodeUplink = (i) => ({ data: { n: i.bytes[1] + i.fPort }, errors: [] })",
        "export function decodeUplink(i) { return { n: i.bytes[1] + i.fPort } }",
        "function Decoder(bytes, port) { console.log(port); return { n: bytes[1] + port } } // end",
        "function Decode(port, bytes, variables) { return { n: bytes[1] + port } }",
        "module.exports = { k: 261, decodeUplink() { return { data: { n: this.k } } } }",
        "exports.decodeUplink = () => ({ data: { n: 261 } }); let Buffer, console",
    ],
)
def test_every_entry_point(run, source):
    result = run(source)
    assert (result.data, result.get("n").number) == ({"n": 261}, 261)


def test_the_surroundings(run):
    result = run("""function decodeUplink({ bytes, recvTime }) {
        const b = Buffer.from(bytes);
        return { warnings: ["weak"], data: [
            b.readUInt16BE(0), b.readInt16LE(), b.readInt8(1), b.readIntLE(0, 2),
            b.slice(1).toString("hex"), Buffer.from("xaU=", "base64").toString(),
            Buffer.concat([b, Buffer.from("ff", "hex")]).readUintBE(0, 3), 5n, NaN,
            recvTime.getHours(), Date.now() / 1000, recvTime instanceof Date, +new Date(5),
            [typeof require, typeof std, typeof os, typeof fetch, typeof process].join(""),
        ] } }""")
    assert result.data == [
        *(510, -511, -2, -511, "fe", "ť", 0x01FEFF, "5", None, 12, NOON, True, 5),
        "undefined" * 5,
    ]
    assert result.details == {"warnings": "weak"}


def test_nothing_passes_from_one_message_to_the_next(run):
    source = "function Decoder() { Math.n = (Math.n || 0) + 1; return { n: Math.n } }"
    assert [run(source).data["n"] for _ in range(2)] == [1, 1]


@pytest.mark.parametrize(
    ("body", "reason", "cause"),
    [
        ("for (;;) try { for (;;); } catch (e) {}", "codec_timeout", "endless loop"),
        ("return { data: Array(4e9).join('') }", "codec_timeout", "endless loop"),
        ("return new ArrayBuffer(1e8)", "codec_failed", "out of memory"),
        ("return decodeUplink()", "codec_failed", "stack size"),
        ("\n\nreturn missing.thing", "codec_failed", "line 3: ReferenceError: missing"),
        ("\nreturn {{", "codec_failed", "line 2: SyntaxError"),
        ("return { data: { n: 1 }, errors: ['bad port'] }", "codec_failed", "bad port"),
        ("return { data: 'x'.repeat(1e6) }", "codec_failed", "result is over"),
        ("return { data: '\\ud800' }", "codec_failed", "not usable JSON"),
        ("throw '\\ud800'", "codec_failed", "failed"),
        ("} decodeUplink = 1; {", "codec_failed", "no function decodeUplink"),
    ],
)
def test_a_failure_is_named_and_costs_no_other_message(run, body, reason, cause):
    with pytest.raises(DecodeError, match=cause) as failure:
        run(f"function decodeUplink(input) {{ {body} }}")
    assert failure.value.reason == reason
    assert run("function Decoder() { return { n: 1 } }").data == {"n": 1}


def test_a_suspension_ends(monkeypatch):
    monkeypatch.setattr(sandbox, "MAX_CONSECUTIVE_TIMEOUTS", 1)
    monkeypatch.setattr(sandbox, "CPU_SECONDS", 0.05)
    scripts, source = sandbox.Scripts(True), "function Decoder(b) { while (b[0]); return [1] }"
    for cause in ("endless loop", "suspended"):
        with pytest.raises(DecodeError, match=cause):
            scripts.decode("acme", source, b"\1", 1, NOON)
    monkeypatch.setattr(sandbox, "SUSPENDED_SECONDS", 0)
    assert scripts.decode("acme", source, b"\0", 1, NOON).data == [1]


def test_normalized_values_come_first(run):
    result = run("""
        function decodeUplink() { return { data: { temperature: 68 } } }
        function normalizeUplink({ data }) {
            return { data: { air: { temperature: (data.temperature - 32) / 1.8 } } }
        }""")
    assert (result.default("temperature").number, result.data) == (20, {"temperature": 68})


def test_a_file_in_the_folder_is_a_model(tmp_path):
    page = (Path(__file__).parents[3] / "docs/reference/decoding.md").read_text(encoding="utf-8")
    source = "// měřič\n" + re.search("```js\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "elsys.js").write_text(source, encoding="cp1250")
    result = Decoder(Catalogue([tmp_path])).decode_payload(bytes.fromhex("00D7000004D2"), "elsys")
    assert (result.default("temperature").number, result.get("inputs.0.total").raw) == (21.5, 1234)
    (tmp_path / "elsys.toml").write_text('title = "The same name"')
    with pytest.raises(InputError, match="another file here"):
        Catalogue([tmp_path])
