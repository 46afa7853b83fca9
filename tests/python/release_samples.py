# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release offers and stores, in the form that test_released.py compares.

To keep the samples of a new release, build it and run

    PYTHONPATH=build/python OSTBC_BUILD_DIR=build python3 tests/python/release_samples.py FOLDER
"""
import argparse
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import numpy as np
import yaml
from gnuradio import ostbc
from gnuradio.ostbc import cli, qtgui
from modem_support import WAVEFORMS, transmit
from support import BUILD, data_of, ostbc_command, run_block

MESSAGE = b"Stored by a release, and read by every later one.\n"
CODE_FILES = {"json": "json", "text": "txt", "latex": "tex"}
SWEEPS = {
    "symbols": "--code alamouti,G4 --snr 0:4:2",
    "amplified": "--code G8 --constellation 16qam --rx 2 --power-limit peak --amplifier 1"
    " --k-factor 2 --ebn0 3 --seed 5",
    "packets": "--code G4 --snr 4 --packet-bytes 40 --max-packets 8 --power-limit average,peak"
    " --fec 3/4 --cfo 2k --clock-offset 20 --delay 3.5 --dc 0.01j --phase-noise 2"
    " --tx-gain-error 0,-1,0,1 --rx-gain-error -2 --taps 1,0.1j --saturation 2 --smoothness 3",
    "echoes": "--code alamouti --snr 6 --packet-bytes 40 --max-packets 8 --waveform ofdm"
    " --fft-size 128 --rate 5M --doppler 50 --delay-spread 300ns --tx-delay 0,1"
    " --receiver ideal",
}
FRAMES = [
    *(
        (code, {"waveform": waveform})
        for waveform in WAVEFORMS
        for code in ("siso", "alamouti", "tarokh3", "G4", "G8", "TH", "B16")
    ),
    ("G4", {"constellation": "8psk", "fec": "3/4", "samples_per_symbol": 5, "rolloff": 0.25}),
    ("lte", {"constellation": "bpsk", "fec": "none", "amplitude": 0.5, "trim_db": [0, -2]}),
    ("G8", {"waveform": "ofdm", "constellation": "256qam", "fft_size": 256, "backend": "volk"}),
    ("GS", {"waveform": "dft-ofdm", "constellation": "16qam", "cyclic_prefix": 8}),
    ("G4", {"waveform": "ofdm", "constellation": "64qam", "guard_carriers": 20}),
]
CHANNELS = [
    {"fading": "rayleigh", "block_length": 300, "snr_db": 10, "phase_noise_hz": 100},
    {"fading": "rician", "multipath": "EVA", "cfo_hz": 3e3, "delay_samples": 2.5, "dc": 0.1},
    {"fading": "doppler", "doppler_hz": 500, "clock_offset_ppm": 300, "rx_gain_db": [0, -3]},
    {"taps": [1, 0.5j], "tx_gain_db": [1, -1], "amplifier_saturation": 1, "snr_db": 0},
]


def _bound_arguments(function):
    """From pybind11's first line of text. Types are left out: each version spells them anew."""
    listed = re.match(r"\w+\((.*)\) ->", function.__doc__)[1]
    while (shorter := re.sub(r"(?<! )\[[^\[\]]*\]", "", listed)) != listed:
        listed = shorter
    return [re.sub(r": [^=]*(=?) ?", r"\1", part) for part in listed.split(", ")]


def _arguments(function):
    if not inspect.isfunction(function):
        return [name for name in _bound_arguments(function) if name not in ("", "self")]
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    listed = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return [name for name in listed[1:-1].split(", ") if name not in ("", "self")]


def _members(owner):
    """The public members that the class does not inherit from GNU Radio or Qt."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("gnuradio.ostbc")]
    names = [name for base in ours for name in vars(base) if name[0] != "_"]
    return {name: getattr(owner, name) for name in names}


def python_names():
    """Each name with its arguments. A setting has its default, and other fields have None."""
    found = {}
    for prefix, module in (("ostbc", ostbc), ("ostbc.qtgui", qtgui)):
        for name in (name for name in dir(module) if name[0] != "_"):
            value = getattr(module, name)
            if inspect.isclass(value):
                is_made = inspect.isfunction(value.__init__) or "->" in value.__init__.__doc__
                found[f"{prefix}.{name}"] = _arguments(value.__init__) if is_made else None
                for key, member in _members(value).items():
                    found[f"{prefix}.{name}.{key}"] = (
                        _arguments(member) if inspect.isroutine(member) else None
                    )
            elif inspect.isroutine(value):
                found[f"{prefix}.{name}"] = _arguments(value)
    for config in (ostbc.channel_config, ostbc.modem_config):
        for key in _members(config):
            default = np.asarray(getattr(config(), key)).tolist()
            found[f"ostbc.{config.__name__}.{key}"] = repr(default)
    return found


def companion_names():
    """Each block with its ports, and each parameter with its default and its choices."""
    found = {}
    for path in sorted((BUILD / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = {
            side: [port.get("id", port.get("dtype")) for port in block.get(side, [])]
            for side in ("inputs", "outputs")
        }
        for parameter in block["parameters"]:
            found[f"{block['id']} {parameter['id']}"] = {
                "default": str(parameter.get("default", "")),
                "choices": list(map(str, parameter.get("options", []))),
            }
    return found


def command_names():
    """Each command with what it requires, and each flag with the values that it takes."""
    found = {}
    for command in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"{cli.__name__}.{command}").add_arguments(parser)
        found[command] = {
            "positional": sum(not action.option_strings for action in parser._actions),
            "required": [a.option_strings[-1:] for a in parser._actions if a.required],
        }
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "choices": list(action.choices or []),
                }
    return found


NAMES = {"python": python_names, "companion": companion_names, "command": command_names}


def fingerprint(streams):
    """Each stream's correlation with a chirp of its own, which has unit size at every sample.

    A hash would change with the processor's rounding. This moves by as much as a sample does.
    """
    antenna, n = np.indices(streams.shape)
    sums = np.sum(streams * np.exp(1j * np.sqrt(2) * (n + antenna) ** 2), axis=1)
    return {"samples": streams.shape[1], "sums": np.round(sums.view(float), 7).tolist()}


def label(*parts):
    return " ".join(map(str, parts))


def frame_fingerprint(code, settings):
    payloads = [bytes(n * n % 251 for n in range(size)) for size in (1, 333)]
    return fingerprint(transmit(code, payloads, **settings))


def channel_fingerprint(settings):
    sent = np.exp(1j * np.arange(4000).reshape(2, -1) ** 1.5)
    channel = ostbc.mimo_channel(2, 2, seed=7, **settings)
    return fingerprint(data_of(run_block(channel, sent, "cc")))


def code_fingerprint(code):
    return fingerprint(code.encode(np.exp(1j * np.arange(code.symbols) ** 2 + 1j)))


def _write_table(path, table):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_samples(folder):
    def command(*words):
        result = ostbc_command(*words, cwd=folder)
        assert result.returncode == 0, result.stderr

    folder.mkdir(parents=True)
    for kind, describe in NAMES.items():
        _write_table(folder / f"{kind}_names.json", describe())
    signals = {label("frame", *case): frame_fingerprint(*case) for case in FRAMES}
    signals |= {label("channel", case): channel_fingerprint(case) for case in CHANNELS}
    for name in ostbc.codes():
        signals[label("code", name)] = code_fingerprint(ostbc.code(name))
    _write_table(folder / "signals.json", signals)
    (folder / "message.bin").write_bytes(MESSAGE)
    for waveform in WAVEFORMS:
        options = ["--code", "alamouti", "--constellation", "16qam", "--waveform", waveform]
        command("tx", "message.bin", *options, "--record", f"{waveform}.sigmf-meta")
    for form, extension in CODE_FILES.items():
        command("codes", "G4", "--export", form, "-o", f"G4.{extension}")
    for name, options in SWEEPS.items():
        files = ["--checkpoint", f"{name}.resume", "-o", f"{name}.csv"]
        command("ber", *options.split(), "--workers", 1, *files)


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
