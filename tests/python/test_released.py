# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs written for a release keep working, and what its users stored opens whole."""
import csv
import json
import shutil

import numpy as np
import pytest
import release_samples as samples
from gnuradio import ostbc
from modem_support import WAVEFORMS, receive, transmit
from support import ROOT, ostbc_command

OURS = ROOT / "tests" / "released" / "0.1.0"
REFERENCE = ROOT.parent / "shared" / "released" / "2d7167f"
SIGNALS = json.loads((OURS / "signals.json").read_text())
# Rounding moves each of some thousand samples by 1e-7. One step of a 12-bit DAC is 5e-4.
ROUNDING = 5e-5


def present(folder):
    if not folder.exists():
        pytest.skip("the release's reference files are not beside the repository")
    return folder


@pytest.fixture(params=[OURS, REFERENCE], ids=["ours", "reference"])
def stored(request):
    return present(request.param)


def broken_names(kind, is_kept):
    released = json.loads((OURS / f"{kind}_names.json").read_text())
    now = samples.NAMES[kind]()
    return {
        name: (then, now.get(name, "gone"))
        for name, then in released.items()
        if name not in now or not is_kept(then, now[name])
    }


def takes_the_same_calls(then, now):
    """Arguments keep their place, name and default, and new ones are optional."""
    if not isinstance(then, list):
        return then == now
    if not isinstance(now, list):
        return False
    placed = then[: then.index("*")] if "*" in then else [a for a in then if a[0] != "*"]
    return (
        now[: len(placed)] == placed
        and set(then) - {"*"} <= set(now)
        and all("=" in argument or "*" in argument for argument in set(now) - set(then))
    )


def test_python_names_keep_their_arguments_and_defaults():
    assert broken_names("python", takes_the_same_calls) == {}


@pytest.mark.parametrize("block", ["usrp_transmitter", "usrp_receiver"])
def test_the_radios_keep_their_further_settings(block):
    settings = dict(channels=[0], subdev="", ports="", lo_offset_hz=0, bandwidth_hz=0)
    settings.update(clock_source="internal", time_source="", align_pps=True, timeout_s=1)
    ostbc.virtual_usrp_path()
    # An unknown setting would be a TypeError, before the antennas are looked at.
    with pytest.raises(ValueError, match="antennas"):
        getattr(ostbc, block)(0, "type=ostbc_sim", 2.45e9, 0, **settings)


def test_companion_blocks_keep_their_ports_parameters_and_defaults():
    def is_kept(then, now):
        if "default" not in then:
            return all(now[side][: len(ports)] == ports for side, ports in then.items())
        return then["default"] == now["default"] and set(then["choices"]) <= set(now["choices"])

    assert broken_names("companion", is_kept) == {}


def test_commands_keep_their_flags():
    def is_kept(then, now):
        if "required" in then:
            needs_no_more = all(flag in then["required"] for flag in now["required"])
            return needs_no_more and now["positional"] >= then["positional"]
        takes_all = not now["choices"] or (
            then["choices"] and set(then["choices"]) <= set(now["choices"])
        )
        return then["values"] == now["values"] and takes_all

    assert broken_names("command", is_kept) == {}


def test_our_list_of_names_holds_the_whole_reference_list():
    ours = {
        f"{kind} {name}"
        for kind in samples.NAMES
        for name in json.loads((OURS / f"{kind}_names.json").read_text())
    }
    assert set((present(REFERENCE) / "names.txt").read_text().splitlines()) - ours == set()


def assert_same_signal(now, *label, within=ROUNDING):
    then = SIGNALS[samples.label(*label)]
    assert now["samples"] == then["samples"]
    np.testing.assert_allclose(now["sums"], then["sums"], rtol=0, atol=within)


@pytest.mark.parametrize("code, settings", samples.FRAMES, ids=str)
def test_the_frame_is_unchanged(code, settings):
    assert_same_signal(samples.frame_fingerprint(code, settings), "frame", code, settings)


@pytest.mark.parametrize("settings", samples.CHANNELS, ids=lambda case: "-".join(case))
def test_a_seed_gives_the_same_channel(settings):
    # Its filters round more than the transmitter. Other draws would move the sums by some 30.
    now = samples.channel_fingerprint(settings)
    assert_same_signal(now, "channel", settings, within=1e-3)


def test_the_catalogue_keeps_its_codes():
    for name in (key.split()[1] for key in SIGNALS if key.startswith("code ")):
        assert_same_signal(samples.code_fingerprint(ostbc.code(name)), "code", name)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_recording_plays_with_no_options(stored, waveform, tmp_path):
    copy = tmp_path / "copy"
    result = ostbc_command("rx", "--play", stored / f"{waveform}.sigmf-meta", "-o", copy)
    assert (result.returncode, result.stderr) == (0, "")
    assert copy.read_bytes() == (stored / "message.bin").read_bytes()


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_recordings_packets_are_sent_again_sample_for_sample(stored, waveform):
    keys = json.loads((stored / f"{waveform}.sigmf-meta").read_text())["global"]
    recorded = np.fromfile(stored / f"{waveform}.sigmf-data", np.complex64)
    recorded = recorded.reshape(-1, keys["core:num_channels"]).T
    heard = np.pad(recorded.sum(axis=0), (0, 4096))
    packets, _ = receive(keys["ostbc:code"], [heard], waveform=waveform)
    settings = {"waveform": waveform, "constellation": packets[0].constellation}
    settings["fec"] = packets[0].fec
    sent = transmit(keys["ostbc:code"], [packet.payload for packet in packets], **settings)
    np.testing.assert_allclose(sent, recorded, rtol=0, atol=1e-6)


@pytest.mark.parametrize("extension", samples.CODE_FILES.values())
def test_a_code_file_opens_whole(stored, extension):
    code = ostbc.code(stored / f"G4.{extension}")
    assert code.rotation_deg == [0, 45, 0]
    assert_same_signal(samples.code_fingerprint(code), "code", "G4")


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def assert_same_results(then_path, now_path):
    released, rows = rows_of(then_path), rows_of(now_path)
    assert len(rows) == len(released)
    for then, now in zip(released, rows):
        for column, text in then.items():
            assert now[column] == text or float(now[column]) == pytest.approx(float(text))


@pytest.mark.parametrize(
    "folder, name, options",
    [
        *((OURS, name, options) for name, options in samples.SWEEPS.items()),
        (REFERENCE, "sweep", "--code alamouti,G4 --snr 0:4:2"),
    ],
    ids=[*samples.SWEEPS, "reference"],
)
def test_a_checkpoint_resumes_with_nothing_left_to_do(folder, name, options, tmp_path):
    checkpoint, output = tmp_path / "sweep.resume", tmp_path / "sweep.csv"
    shutil.copyfile(present(folder) / f"{name}.resume", checkpoint)
    result = ostbc_command("ber", *options.split(), "--checkpoint", checkpoint, "-o", output)
    assert result.returncode == 0, result.stderr
    assert checkpoint.read_bytes() == (folder / f"{name}.resume").read_bytes()
    assert_same_results(folder / f"{name}.csv", output)
