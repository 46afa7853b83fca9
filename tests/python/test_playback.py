# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc rx on what other receivers give it: its advice, pipes, gaps and a radio's own rate."""
import json
import re
import resource
import signal
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import ostbc
from recording_support import command, play_after_silence, quantised, save, sigmf_files
from recording_support import sigmf_metadata
from scipy.signal import resample_poly
from support import COMMAND, gaussian, ostbc_command
from virtual_radio import PATIENT_S, device

DATA = np.random.default_rng(1).bytes(900)
OWN_G4 = "G4 = [x3 x1 x2 0; -x1* x3* 0 x2; -x2* 0 x3* -x1; 0 -x2* x1* x3]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(DATA)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def sent(capsys, options):
    """(antennas, samples) at 1 MS/s."""
    arguments = ["tx", "in", "--record", "tx", "--packet-bytes", 400, *options.split()]
    assert command(capsys, *arguments)[0] == 0
    with open("tx.sigmf-meta") as meta:
        antennas = json.load(meta)["global"]["core:num_channels"]
    return np.fromfile("tx.sigmf-data", "<c8").reshape(-1, antennas).T


def heard(x, rate=1e6, offset_hz=0, swap=False, snr_db=20, before=3000):
    """By one antenna of a recorder. The SNR is in a band of 1 MHz."""
    rng = np.random.default_rng(2)
    y = gaussian(rng, len(x)) @ x
    ratio = Fraction(int(rate), 10**6)
    y = resample_poly(y / np.std(y), ratio.numerator, ratio.denominator)
    y = np.pad(y, (before, 3000))
    y = y * np.exp(2j * np.pi * offset_hz / rate * np.arange(len(y)))
    y = 0.1 * (y + gaussian(rng, len(y)) * np.sqrt(rate / 1e6) * 10 ** (-snr_db / 20))
    return 1j * y.conj() if swap else y


def play(capsys, *args):
    return command(capsys, "rx", "-o", "out", "--play", *args)


def advice_that_works(capsys, folder, *args):
    """Follows the advice as a user would, and returns it."""
    status, _, errors = play(capsys, *args)
    assert status != 0
    found = re.search(r"it decodes (?:with (.*?))?(?:(?:, and )?without (.*))?$", errors)
    assert found, errors
    kept = list(args)
    for flag in re.findall(r"--\S+", found[2] or ""):
        del kept[kept.index(flag) : kept.index(flag) + 2]
    status, _, errors = play(capsys, *kept, *(found[1] or "").split())
    assert status == 0 and (folder / "out").read_bytes() == DATA, (found[0], errors)
    return found[0].removeprefix("it decodes ")


@pytest.mark.parametrize(
    "options, air, advice",
    [
        ("--code G8 --fec 1/2", {"swap": True}, "--swap-iq"),
        ("--code G8", {"offset_hz": -120e3}, "--offset -120k"),
        ("--code G8 --sps 8", {}, "--sps 8"),
        ("--code G4", {"rate": 2.048e6, "snr_db": 4}, "--code G4 --signal-rate 1M"),
        ("--code lte --fec 1/2", {"rate": 0.8e6}, "--code lte --signal-rate 1M"),
        (
            "--code alamouti --waveform ofdm --fec 1/2",
            {"rate": 2.4e6, "offset_hz": 350e3, "swap": True},
            "--code alamouti --waveform ofdm --signal-rate 1M --offset 350k --swap-iq",
        ),
        (
            "--code GS --waveform dft-ofdm --fft-size 512",
            {"rate": 10e6, "offset_hz": -2.5e6},
            "--code GS --waveform dft-ofdm --fft-size 512 --signal-rate 1M --offset -2.5M",
        ),
    ],
)
def test_the_search_finds_what_was_done(capsys, folder, options, air, advice):
    """With --fec 1/2 the frame has version 1, and otherwise version 2."""
    y = heard(sent(capsys, options), **air)
    path = save(folder, sigmf_files("r", y, sample_rate=air.get("rate", 1e6)))
    assert advice_that_works(capsys, folder, path) == f"with {advice}"


@pytest.mark.parametrize(
    "name, dtype, given",
    [("cu8", "u1", ""), ("ci8", "i1", "--format cu8"), ("ci16_be", ">i2", "--format ci16")],
)
def test_the_search_needs_nothing_but_the_bytes(capsys, folder, name, dtype, given):
    y = heard(sent(capsys, "--code alamouti"), 2.4e6, 250e3, swap=True)
    quantised(y, dtype).tofile("r.bin")
    assert advice_that_works(capsys, folder, "r.bin", *given.split()) == (
        f"with --format {name} --code alamouti --rate 2.4M --signal-rate 1M --offset 250k"
        " --swap-iq"
    )


def test_the_search_finds_a_late_burst_beside_stronger_signals(capsys, folder):
    y = heard(sent(capsys, "--code alamouti"), 3e6, 600e3, before=2_500_000)
    time_s = np.arange(len(y)) / 3e6
    neighbour = resample_poly(gaussian(np.random.default_rng(3), len(y) // 15 + 1), 15, 1)
    y += 0.2 * neighbour[: len(y)] * np.exp(-2j * np.pi * 8e5 * time_s) + 0.1
    path = save(folder, sigmf_files("r", y, sample_rate=3e6))
    advice = advice_that_works(capsys, folder, path)
    assert advice == "with --code alamouti --sps 6 --offset 600k"


def test_advice_takes_back_wrong_options(capsys, folder):
    sent(capsys, "--code alamouti --waveform ofdm")
    wrong = "--waveform sc --sps 4 --swap-iq --offset 200k".split()
    advice = advice_that_works(capsys, folder, "tx", *wrong)
    assert advice == "with --waveform ofdm --offset 0 --no-swap-iq, and without --sps"


def test_options_that_lose_most_packets_are_corrected(capsys, folder):
    """One weak packet is sent with the code that is given, and the whole file with another."""
    other = sent(capsys, "--code siso")
    weak = heard(other[:, : other.shape[1] * 6 // 10], snr_db=8)
    y = np.concatenate([weak, heard(sent(capsys, "--code alamouti"))])
    given = [save(folder, sigmf_files("r", y)), "--code", "siso"]
    assert json.loads(play(capsys, *given, "--json")[1])["counters"]["packets"] == 1
    assert advice_that_works(capsys, folder, *given) == "with --code alamouti"


def test_noise_gets_no_advice(capsys, folder):
    path = save(folder, sigmf_files("r", gaussian(np.random.default_rng(1), 50_000)))
    status, _, errors = play(capsys, path)
    assert status == 1 and "decodes" not in errors


def test_a_code_file_is_never_taken_for_its_namesake(capsys, folder):
    (folder / "mine.txt").write_text(OWN_G4)
    x = sent(capsys, "--code mine.txt --fec none")
    status, _, errors = play(capsys, "tx", "--code", "g4")
    assert status == 2 and "code file that is also called G4" in errors
    assert advice_that_works(capsys, folder, "tx", "--code", "G8") == "without --code"
    # The first release stored nothing but the name.
    document = json.loads(sigmf_metadata(channels=4))
    document["global"]["ostbc:code"] = "G4"
    save(folder, {**sigmf_files("old", x), "old.sigmf-meta": json.dumps(document).encode()})
    status, _, errors = play(capsys, "old")
    assert status == 1 and "code file, give that with --code" in errors
    assert play(capsys, "old", "--code", "mine.txt")[0] == 0


@pytest.mark.parametrize(
    "options, words",
    [("--offset 600k", "within 500000 Hz"), ("--signal-rate 0", "signal rate must be from")],
)
def test_impossible_tuning_is_refused(capsys, folder, options, words):
    status, _, errors = play(capsys, save(folder, sigmf_files("r", [0j])), *options.split())
    assert status == 2 and words in errors


def start_on_pipe(*options):
    arguments = [COMMAND, "rx", "-o", "out", "--play", "-", *options]
    return subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE)


def test_a_pipe_is_received_live(capsys, folder):
    """The pipe stays open, so only the whole file can end the command."""
    y = heard(sent(capsys, "--code G4"), 2.4e6, 300e3)
    options = "--format cu8 --rate 2.4M --signal-rate 1M --offset 300k --code G4"
    with start_on_pipe(*options.split()) as process:
        process.stdin.write(quantised(y, "u1").tobytes())
        process.stdin.flush()
        assert process.wait(PATIENT_S) == 0
    assert (folder / "out").read_bytes() == DATA


def test_ctrl_c_ends_a_silent_pipe_and_brings_advice(capsys):
    y = heard(sent(capsys, "--code G4"))
    with start_on_pipe("--format", "cf32") as process:
        # More than all the buffers hold, so this returns only once the command is playing.
        process.stdin.write(quantised(y, "<f4").tobytes() + bytes(32 << 20))
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENT_S) == 1
        assert b"it decodes with --code G4" in process.stderr.read()


@pytest.mark.parametrize("through_pipe", [False, True])
def test_memory_does_not_grow_with_the_length(capsys, folder, through_pipe):
    """bench/bench_recordings.py does this with 4 GiB."""
    burst = quantised(heard(sent(capsys, "--code G8")), "<f4")
    short, long = (play_after_silence(folder, burst, size, through_pipe) for size in (64, 256))
    assert short[0] == long[0] == 0 and (folder / "out").read_bytes() == DATA
    # A pipe's read-ahead of 16 MiB may or may not fill.
    assert long[1] < short[1] + 32


def radio(**arguments):
    args = device(**arguments)
    return ["--args", args, "--freq", "2.45G", "--gain", 20, "--timeout", PATIENT_S]


def summary_of(*args):
    result = ostbc_command(*args, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_a_radio_at_another_rate_and_off_centre(capsys, folder):
    y = heard(sent(capsys, "--code alamouti"), 2.5e6, -400e3, snr_db=40)
    y.astype("<c8").tofile("air.cf32")
    tuning = "--rate 2.5M --signal-rate 1M --offset -400k --code alamouti".split()
    on_air = radio(tx_channels=1, replay="air.cf32")
    summary = summary_of("rx", "-o", "live", "--record", "r", *tuning, *on_air)
    assert (folder / "live").read_bytes() == DATA and abs(summary["cfo_hz"]) < 100
    assert play(capsys, "r")[0] == 0 and (folder / "out").read_bytes() == DATA


def test_playback_restarts_where_the_radio_overflowed(capsys):
    options = ["--code", "alamouti", "--packet-bytes", 400, "--repeat", 2, "--record", "r"]
    live = summary_of("link", "in", *options, *radio(overflow_burst=1, overflow_length=1234))
    assert [gap.lost for gap in ostbc.read_recording("r").gaps] == [1234]
    again = json.loads(play(capsys, "r", "--json")[1])
    assert again["counters"]["restarts"] == 1
    assert again["counters"]["packets"] == live["counters"]["packets"]


def test_a_write_error_keeps_what_the_radio_gave(capsys, folder):
    limit = 3_000_003
    heard(sent(capsys, "--code alamouti")).astype("<c8").tofile("air.cf32")
    result = ostbc_command(
        *("rx", "-o", "live", "--record", "r", "--duration", 100),
        *radio(tx_channels=1, replay="air.cf32"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert result.returncode == 1 and "r.sigmf-data: File too large" in result.stderr
    assert "are kept in r.sigmf-meta, which is a valid recording" in result.stderr
    assert (folder / "r.sigmf-data").stat().st_size == 3_000_000
    status, _, errors = play(capsys, "r", "--code", "alamouti")
    assert (status, errors) == (0, "")
