# SPDX-License-Identifier: GPL-3.0-or-later
"""Each setting is declared once, and reaches Python, the command, Companion and recordings."""
import argparse
import importlib
import json
import re

import pytest
import yaml
from gnuradio import ostbc
from gnuradio.ostbc._settings import CHANNEL, MODEM, modem_group
from gnuradio.ostbc.cli import channel_options, modem_options
from support import BUILD, ROOT, assert_one_line_error, ostbc_command


def fields_in_header(name):
    text = (ROOT / "include/gnuradio/ostbc" / f"{name}.h").read_text()
    return re.findall(r"^    (?!static)[\w:<>]+ (\w+)(?: = .*)?;$", text, re.M)


def parser_of(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"gnuradio.ostbc.cli.{command}").add_arguments(parser)
    return parser


def companion_block(name):
    return yaml.safe_load((BUILD / "grc" / f"ostbc_{name}.block.yml").read_text())


def another_value(setting):
    """One that is not the default, and the option's words for it."""
    if setting.kind == "bool":
        return True, []
    if setting.kind == "str":
        name = next(name for name in (*setting.choices, "EVA") if name != setting.default)
        return name, [name]
    number = setting.range[1] if setting.range else 7
    return ([number] if setting.is_list else number), [f"{number:g}"]


@pytest.mark.parametrize("name, table", [("channel_config", CHANNEL), ("modem_config", MODEM)])
def test_the_table_has_every_field_of_the_header(name, table):
    assert sorted(table) == sorted(fields_in_header(name))


@pytest.mark.parametrize("name", [name for name in CHANNEL if CHANNEL[name].option])
@pytest.mark.parametrize("command", ["loopback", "ber"])
def test_a_channel_option_sets_its_field(command, name):
    words = []
    for setting in map(CHANNEL.get, filter(None, (CHANNEL[name].needs, name))):
        value, text = another_value(setting)
        words += [setting.option, *text]
    config = channel_options.channel_config(parser_of(command).parse_args(words))
    assert getattr(config, name) == value


@pytest.mark.parametrize(
    "command, groups",
    [
        (["tx"], ["Waveform", "Transmitter"]),
        (["rx", "-o", "out"], ["Waveform", "Receiver"]),
        (["link"], ["Waveform", "Transmitter", "Receiver"]),
        (["loopback"], ["Waveform", "Transmitter", "Receiver"]),
    ],
    ids=lambda value: value[0],
)
def test_a_modem_option_sets_its_field(command, groups):
    parser = parser_of(command[0])
    required = command[1:] or ["file"]
    for setting in (s for group in groups for s in modem_group(group) if s.option):
        value, text = another_value(setting)
        waveform = ["--waveform", setting.waveforms[0]] if setting.waveforms else []
        args = parser.parse_args([*required, *waveform, setting.option, *text])
        assert getattr(modem_options.modem_config(args), setting.name) == value


def test_an_option_that_could_have_no_effect_is_refused():
    assert_one_line_error(ostbc_command("ber", "--tone-freq", "5k"), "--tone-freq needs --tone")


@pytest.mark.parametrize(
    "block, settings",
    [
        ("mimo_channel", CHANNEL.values()),
        ("packet_tx", [s for s in MODEM.values() if s.group != "Receiver"]),
        ("packet_rx", [s for s in MODEM.values() if s.group != "Transmitter"]),
    ],
    ids=["mimo_channel", "packet_tx", "packet_rx"],
)
def test_companion_offers_and_passes_on_every_setting(block, settings):
    definition = companion_block(block)
    parameters = {parameter["id"]: parameter for parameter in definition["parameters"]}
    for setting in settings:
        assert set(setting.choices) <= set(parameters[setting.name].get("options", []))
        assert re.search(rf"\b{setting.name}=", definition["templates"]["make"]), setting.name
        assert f"config.{setting.name} = " in definition["cpp_templates"]["make"], setting.name


def test_the_error_correcting_rates_are_those_that_the_transmitter_takes():
    with pytest.raises(ValueError) as refusal:
        ostbc.packet_tx("G4", fec="9/10")
    assert str(refusal.value).endswith(", ".join(MODEM["fec"].choices))


@pytest.mark.parametrize("waveform", ["sc", "ofdm"])
def test_a_recording_stores_what_both_ends_must_agree_on(waveform, tmp_path):
    (tmp_path / "file").write_bytes(b"x")
    options = ["--code", "siso", "--waveform", waveform, "--record", "a.sigmf-meta"]
    assert ostbc_command("tx", "file", *options, cwd=tmp_path).returncode == 0
    stored = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    for setting in modem_group("Waveform"):
        assert (f"ostbc:{setting.name}" in stored) == setting.applies_to(waveform)


def test_the_manual_names_every_setting_of_the_channel():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("channel.md", "faults.md"))
    names = [word for s in CHANNEL.values() for word in (s.name, s.option) if word]
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    "command, fec",
    [("loopback", "ldpc-1/2"), ("tx", "ldpc-1/2"), ("link", "ldpc-1/2"), ("ber", "1/2")],
)
def test_only_the_commands_that_carry_data_default_to_ldpc(command, fec):
    parser, file = parser_of(command), ["file"] * (command == "tx")
    assert modem_options.modem_config(parser.parse_args(file)).fec == fec
    assert f"rate (default {fec})" in " ".join(parser.format_help().split())
    assert modem_options.modem_config(parser.parse_args([*file, "--fec", "3/4"])).fec == "3/4"
    assert ostbc.modem_config().fec == "1/2"
