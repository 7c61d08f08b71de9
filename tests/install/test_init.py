import re
import shlex
import tomllib

import pytest

from hub import Hub
from hub.admin.sample_config import RULE, sample_config
from hub.app.config import HubSettings
from hub.app.plugin_discovery import installed_plugins
from hub.model.settings import Document
from tests.install.stranger_plugin import StrangerSettings

SAMPLE = sample_config(installed_plugins())

# What an operator writes where a table says "Required" or "Needed". None keeps the sample's value.
FILLED_IN = {
    "plugins.lora": {"source": '"tts"', "secret": None},
    "plugins.mbus": {"serial": '"/dev/ttyUSB0"'},
    "plugins.modbus": {"tcp": '"127.0.0.1:502"', "devices": "{ main = 1 }"},
    "plugins.mqtt_export": {"mqtt": '"mqtt://127.0.0.1:1883"'},
    "plugins.nbiot": {"udp": '"127.0.0.1:4242"'},
    "plugins.sigfox": {"secret": None},
    "plugins.sigfox.order": {"name": '"all"', "level": '"basic"'},
    "plugins.smtp": {"host": '"127.0.0.1"', "sender": '"hub@example.org"'},
    "plugins.webhook": {"url": '"http://127.0.0.1/alarms"'},
    "plugins.wmbus": {"secret": None},
}


def tables(sample):
    """Each with one # taken off all its lines, by its name."""
    found = {}
    for section in sample.split(RULE)[1:]:
        heading = re.search(r"^# \[+(.*?)\]+$", section, re.MULTILINE)
        found.setdefault(heading[1] if heading else "", re.sub(r"(?m)^# ?", "", section))
    return found


def filled_in(table, values):
    for key, value in values.items():
        assert re.search(rf"Needed: .*\b{key}\b|Required\..*\n(#.*\n)*{key} =", table)
        table = re.sub(
            rf"(?m)^(?:# )?({key} = )(.*)", rf"\g<1>{value}" if value else r"\1\2", table
        )
    return table


def is_built_in(name):
    if not name.startswith("plugins."):
        return True
    plugin = installed_plugins().manager.get_plugin(name.split(".")[1])
    return plugin.__name__.startswith("hub_plugins.")


def test_it_writes_a_private_file_that_changes_no_setting(cemhub):
    cemhub("init")
    [path] = cemhub.data.iterdir()
    assert path.read_text() == SAMPLE
    assert tomllib.loads(SAMPLE) == {}
    assert (cemhub.data.stat().st_mode & 0o777, path.stat().st_mode & 0o777) == (0o700, 0o600)
    cemhub("check")


def test_the_next_steps_are_commands_for_this_folder(cemhub):
    steps = [shlex.split(line, comments=True) for line in cemhub("init").stdout.splitlines()[2:]]
    assert steps
    for step in steps:
        assert step[:3] == ["cemhub", "--data", str(cemhub.data)]
        cemhub(*step[3:], "--help")


def test_printing_writes_nothing(cemhub):
    assert cemhub("init", "--print").stdout == SAMPLE
    assert not cemhub.data.exists()


def test_it_completes_the_file_of_a_new_folder_and_can_be_repeated(cemhub):
    cemhub("check")
    cemhub("init")
    cemhub("init")
    assert (cemhub.data / "hub.toml").read_text() == SAMPLE


@pytest.mark.parametrize(
    "own", ['language = "en"\n', "# my note\n", "not TOML", SAMPLE + "# my note\n"], ids=len
)
def test_an_edited_file_is_left_alone(cemhub, own):
    path = cemhub.configure(own)
    assert "left as it is" in cemhub.refuses("init")
    assert path.read_text() == own


@pytest.mark.parametrize("name", list(filter(is_built_in, tables(SAMPLE))))
def test_each_table_is_valid_once_uncommented_and_filled_in_as_it_says(cemhub, monkeypatch, name):
    names = [each for each in tables(SAMPLE) if f"{name}.".startswith(f"{each}.")]
    text = "".join(filled_in(tables(SAMPLE)[each], FILLED_IN.get(each, {})) for each in names)
    for variable in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(variable, "a secret")
    cemhub.configure(text)
    cemhub("check")


def test_the_values_shown_for_the_core_are_its_defaults(cemhub):
    cemhub.configure("".join(text for name, text in tables(SAMPLE).items() if "." not in name))
    settings = Hub(cemhub.data).config.settings
    assert {"http", "language"} <= settings.model_fields_set
    assert settings.model_dump() == HubSettings().model_dump()


def test_every_setting_of_every_plugin_is_there_with_its_explanation():
    for name, hook in installed_plugins().hooks("register_settings").items():
        own = (text for at, text in tables(SAMPLE).items() if at.split(".")[1:2] == [name])
        words = " ".join("".join(own).replace("\n# ", " ").split())
        for key, field in hook.function().model_fields.items():
            assert re.search(rf"[ .]{field.alias or key}( = |\])", words)
            assert " ".join((field.description or "").split()) in words


def test_a_blank_left_in_is_refused_with_its_line(cemhub):
    text = cemhub.configure(tables(SAMPLE)["plugins.nbiot"]).read_text()
    assert f"line {text.splitlines().index('udp = ...') + 1}:" in cemhub.refuses("check")


def test_a_strangers_settings_are_explained_and_a_faulty_plugin_is_named(among_strangers):
    sample = among_strangers("cemhub", "init", "--print").stdout
    assert tomllib.loads(sample) == {}
    assert "## The plugin 'faulty' cannot list its settings: RuntimeError: no settings" in sample
    assert (
        "## A stranger's plugin, with settings of every shape.\n# [plugins.stranger]\n\n"
        "## Its number, [on two lines].\n"
        "## Required. Takes a whole number, over 0. For example 42.\n# account = ...\n"
    ) in sample
    assert '## Takes one of "red", "blue".\n# colour = "blue"\n' in sample
    assert "built-in secret" not in sample

    text = "".join(table for name, table in tables(sample).items() if "stranger" in name)
    data = Document.parse("", filled_in(text, {"account": "7"})).data["plugins"]["stranger"]
    assert set(StrangerSettings.model_fields) - set(data) == {"since", "label", "token"}
    expected = StrangerSettings(account=7, tree={}, routes={"NAME": {}})
    assert StrangerSettings.model_validate(data).model_dump() == expected.model_dump()
