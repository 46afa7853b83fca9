# SPDX-License-Identifier: GPL-3.0-or-later
"""The Companion block definitions."""
import sys

import numpy as np
import pytest
import yaml
from companion import compile_flowgraph, complaints, dropped, flowgraph, run
from gnuradio import ostbc
from support import BUILD, ROOT

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((BUILD / "grc").glob("*.block.yml"))
}


def streams(ports):
    return [port for port in ports if port.domain == "stream"]


@pytest.mark.parametrize("key", DEFINITIONS)
def test_a_definition_is_complete_and_valid_as_dropped(key):
    definition = DEFINITIONS[key]
    assert definition["id"] == key
    assert definition["category"].startswith("[O-STBC]")
    assert definition["asserts"] and len(definition["documentation"]) > 100
    header = ROOT / "include/gnuradio/ostbc" / f"{key.removeprefix('ostbc_')}.h"
    assert ("cpp" in definition["flags"]) == ("cpp_templates" in definition) == header.exists()
    assert complaints(dropped(key)) == []


@pytest.mark.parametrize("key", DEFINITIONS)
def test_drop_downs_match_the_library(key):
    choices = {
        parameter["id"]: [str(option).strip("'\"") for option in parameter.get("options", [])]
        for parameter in DEFINITIONS[key]["parameters"]
    }
    codes = ostbc.codes()
    if "differential" in key:
        codes = [code.name for code in map(ostbc.code, codes) if code.slots == code.antennas]
    assert choices.get("code", codes) == codes
    assert choices.get("constellation", ostbc.constellations()) == ostbc.constellations()


@pytest.mark.parametrize("name", ostbc.codes())
def test_ports_follow_the_code(name):
    antennas = ostbc.code(name).antennas
    for key in ("ostbc_encoder", "ostbc_packet_tx"):
        assert len(dropped(key, code=name).active_sources) == antennas
    decoder = dropped("ostbc_decoder", code=name, rx_antennas=2, csi="streams", vlen=3)
    assert [port.vlen for port in decoder.active_sinks] == [3, 3, 3 * antennas, 3 * antennas]


def test_ports_follow_dropped_antennas_and_any_spelling():
    assert len(dropped("ostbc_encoder", code="g8", antennas=5).active_sources) == 5
    assert len(dropped("ostbc_encoder", code="'Alamouti'").active_sources) == 2


@pytest.mark.parametrize(
    "key, settings",
    [
        ("encoder", {"code": "G9"}),
        ("encoder", {"code": "G4", "antennas": 5}),
        ("encoder", {"rotation_deg": [0, 45]}),
        ("encoder", {"vlen": 0}),
        ("decoder", {"rx_antennas": 65}),
        ("decoder", {"csi": "fixed", "h": [[1, 1]]}),
        ("demapper", {"constellation": "'7psk'"}),
        ("demapper", {"noise_power": 0}),
        ("power_meter", {"window": 0}),
        ("power_sink", {"antennas": 65}),
        ("channel_sink", {"range_db": 0}),
        ("packet_tx", {"fec": "2/3"}),
        ("packet_tx", {"trim_db": [0, 0]}),
        ("packet_tx", {"waveform": "ofdm", "fft_size": 100}),
        ("packet_rx", {"rx_antennas": 9}),
        ("packet_rx", {"samples_per_symbol": 1}),
        ("mimo_channel", {"fading": "fixed", "h": [[1, 2]]}),
        ("mimo_channel", {"tx_gain_db": [0, 0]}),
        ("mimo_channel", {"cfo_hz": 6e5}),
        ("mimo_channel", {"multipath": "EVA", "taps": [1, 1]}),
    ],
)
def test_a_bad_setting_turns_the_block_red(key, settings):
    assert any("Assertion" in text for text in complaints(dropped(f"ostbc_{key}", **settings)))


def streaming_link(csi, language):
    """Bits from sent.bin through every streaming block to received.bin."""
    code = {"code": "G4", "antennas": 3, "rotation_deg": [0, 30, 0]}
    h = [[1, 1j, -0.5], [0.3, 1, 1j]]
    channel = {"fading": "fixed", "h": h} if csi == "fixed" else {"csi": csi}
    blocks = {
        "samp_rate": ("variable", {"value": 1e6}),
        "snr": ("variable", {"value": 40}),
        "source": ("blocks_file_source", {"file": '"sent.bin"', "repeat": False}),
        "encoder": ("ostbc_encoder", code),
        "meter": ("ostbc_power_meter", {"antennas": 3}),
        "channel": (
            "ostbc_mimo_channel",
            {"tx_antennas": 3, "rx_antennas": 2, "snr_db": "snr", "amplifier": "rapp"}
            | {"amplifier_saturation": 5, "tx_gain_db": [0, 0, 0], **channel},
        ),
        "decoder": ("ostbc_decoder", {**code, "rx_antennas": 2, "csi": csi, "h": h}),
        "demapper": ("ostbc_demapper", {}),
        "sink": ("blocks_file_sink", {"file": '"received.bin"', "type": "byte"}),
    }
    wires = ["source:0 encoder:0", "decoder:0 demapper:0", "decoder:1 demapper:1"]
    wires += [f"encoder:{n} {block}:{n}" for n in range(3) for block in ("meter", "channel")]
    wires += [f"channel:{n} decoder:{n}" for n in range(4 if csi == "streams" else 2)]
    return flowgraph(blocks, [*wires, "demapper:0 sink:0"], language=language)


def packet_link(waveform):
    modem = {"code": "alamouti", "waveform": waveform, "fft_size": 128, "samples_per_symbol": 4}
    blocks = {
        "samp_rate": ("variable", {"value": 1e6}),
        "tx": ("ostbc_packet_tx", {**modem, "constellation": "16qam", "fec": "3/4"}),
        "air": (
            "ostbc_mimo_channel",
            {"tx_antennas": 2, "transmitter": "tx", "fading": "fixed"},
        ),
        "rx": ("ostbc_packet_rx", modem),
    }
    return blocks, ["tx:0 air:0", "tx:1 air:1", "air:0 rx:0"]


SEND_A_PACKET = """
import graph
link = graph.graph()
link.rx.on_packet(lambda p: print(p.payload.decode(), p.constellation, p.fec, p.snr_db))
link.tx.send(1000 * b"x")
link.tx.close()
link.run()
"""


@pytest.mark.parametrize("waveform", ["sc", "dft-ofdm"])
def test_a_generated_packet_link_has_the_snr_that_was_set(tmp_path, waveform):
    compile_flowgraph(flowgraph(*packet_link(waveform)), tmp_path)
    *packet, snr_db = run([sys.executable, "-c", SEND_A_PACKET], tmp_path).split()
    assert packet == [1000 * "x", "16qam", "3/4"]
    assert float(snr_db) == pytest.approx(20, abs=1.5)


def test_every_cpp_template_compiles(tmp_path):
    blocks = {"samp_rate": ("variable", {"value": 1e6})}
    wires = []
    for key in (key for key in DEFINITIONS if "cpp" in DEFINITIONS[key]["flags"]):
        blocks[f"the_{key}"] = (key, {})
        block = dropped(key)
        for port in streams(block.active_ports()):
            end, inner = f"{key}_{port.name}_{port.is_sink:d}", f"the_{key}:{port.key}"
            kind = "blocks_null_source" if port.is_sink else "blocks_null_sink"
            blocks[end] = (kind, {"type": port.dtype, "vlen": port.vlen})
            wires.append(f"{end}:0 {inner}" if port.is_sink else f"{inner} {end}:0")
    compile_flowgraph(flowgraph(blocks, wires, language="cpp"), tmp_path)
    run(
        ["c++", "-std=c++17", "-fsyntax-only", f"-I{ROOT}/include", "graph/graph.cpp"], tmp_path
    )


def build_cpp(folder):
    libraries = ["ostbc", "blocks", "runtime", "pmt"]
    command = ["c++", "-std=c++17", "graph/graph.cpp", "-o", "program", f"-I{ROOT}/include"]
    command += [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib"]
    run([*command, *(f"-lgnuradio-{name}" for name in libraries), "-lspdlog", "-lfmt"], folder)
    return [folder / "program"]


@pytest.mark.parametrize(
    "csi, language", [("tags", "python"), ("streams", "python"), ("fixed", "cpp")]
)
def test_a_generated_flowgraph_carries_bits(tmp_path, csi, language):
    labels = np.random.default_rng(1).integers(0, 4, 3000)
    ostbc.constellation("qpsk").points[labels].tofile(tmp_path / "sent.bin")
    compile_flowgraph(streaming_link(csi, language), tmp_path)
    run(build_cpp(tmp_path) if language == "cpp" else [sys.executable, "graph.py"], tmp_path)
    bits = np.fromfile(tmp_path / "received.bin", np.uint8)
    assert np.array_equal(2 * bits[::2] + bits[1::2], labels)
