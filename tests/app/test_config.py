import subprocess
import sys

import pytest

from tests.servers import free_port


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('[http]\nlisen = "x"\n', "line 2: 'lisen' is not a setting; did you mean 'listen'?"),
        ("[htpp]\n", "line 1: 'htpp' is not a setting; did you mean 'http'?"),
        ('[http]\n\nlisten = "nowhere"\n', "line 3: http.listen: it should be a host and a port"),
        ("[plugins.pdf_exprt]\n", "line 1: no plugin 'pdf_exprt' is installed; did you mean"),
        ("[plugins.pdf_export]\nduplx = true\n", "line 2: 'duplx' is not a setting; did you"),
        ("[[plugins.pdf_export]]\n[[plugins.pdf_export]]\nx = 1\n", "line 3: 'x' is not a"),
        ("language = cs\n", "line 1: not valid TOML"),
        ('[http]\nlisten = "${NOT_SET}"\n', "line 2: the environment variable NOT_SET is not set"),
    ],
)
def test_a_fault_is_named_with_its_line(cemhub, config, message):
    cemhub.configure(config)
    assert f"hub.toml, {message}" in cemhub.refuses("check")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_it_may_be_saved_by_notepad(cemhub, encoding):
    cemhub.configure("").write_bytes('# řeč\r\nlanguage = "en"\r\n'.encode(encoding))
    assert cemhub.json("check") == {"ok": True}


def test_a_file_in_no_clear_encoding_is_refused_not_garbled(cemhub):
    cemhub.configure("").write_bytes("# řeč\n".encode() + b"# \xe8\n")
    assert "line 2: it is not in UTF-8" in cemhub.refuses("check")


def test_a_secret_comes_from_the_environment_and_is_never_shown(cemhub, monkeypatch):
    monkeypatch.setenv("ADDRESS", f"postgresql://hub:pa55word@127.0.0.1:{free_port()}/hub")
    cemhub.configure('database = "${ADDRESS}"\n')
    refusal = cemhub.refuses("check")
    assert "PostgreSQL at 127.0.0.1:" in refusal
    assert "/hub cannot be used: Connection refused" in refusal
    assert "pa55word" not in refusal


def test_an_unset_secret_stops_only_what_needs_it(cemhub):
    cemhub.configure('[[plugins.wmbus]]\nreceiver = "hex"\nsecret = "${NOT_SET}"\n')
    cemhub.load(places="id,kind\nB,building\n")
    assert "NOT_SET is not set" in cemhub.refuses("check")
    assert "NOT_SET is not set" in cemhub.refuses("serve")


def test_a_plugin_can_be_switched_off(cemhub):
    cemhub.configure("[plugins.csv_import]\nenabled = false\n")
    states = {plugin["name"]: plugin["enabled"] for plugin in cemhub.json("plugins")}
    assert (states["csv_import"], states["rules_cz"]) == (False, True)
    assert "no plugin that reads files" in cemhub.refuses("import", cemhub.write("a.csv", "id\n"))


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from hub.cli import main\n"
        "main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "click" in loaded
    heavy = {"numpy", "pydantic", "rich", "aiohttp", "typst", "babel", "sqlite_utils", "aiomqtt"}
    assert not loaded & {*heavy, "pymodbus", "quickjs", "cryptography", "serial"}
