# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import random
import resource
import sys

import pytest
from companion import run
from gnuradio.ostbc.cli import numbers
from support import ROOT, assert_one_line_error, ostbc_command


def test_codes_prints_the_papers_tables():
    lines = [line.split() for line in ostbc_command("codes").stdout.splitlines()]
    for row in (
        "TH 8 4/8 2 inf 50% (1,1,1,1; 1,1,1,1) 8 yes no",
        "TS 8 4/8 2 inf 12.5% (1,1,1,4; 1,1,1,4) 14 no no",
        "G8 8 4/8 1 1 0% (2,2,2,2; 2,2,2,2) 16 yes yes",
        "TJC 4 3/4 1.333 1.5 0% (1,1,2; 1,1,2) 8 no yes",
        "GS 4 3/4 1.333 inf 25% (1,1,1; 1,1,1) 6 yes no",
        "GS-PB1 4 3/4 3 3 0% NA NA NA NA",
        "GS-PB2 4 3/4 2.609 17.485 0% NA NA NA NA",
        "G4 4 3/4 2.276 2.561 0% (2,2,2; 2,2,2) 12 yes yes",
    ):
        assert row.split() in lines


def test_codes_prints_a_codeword_in_symbols():
    codeword = json.loads(ostbc_command("codes", "g8", "--json").stdout)["codeword"]
    assert codeword[2] == "-x2 x2 x1* x1* x4* -x4* -x3* x3*".split()


@pytest.mark.parametrize(
    "size, options",
    [
        (0, ""),
        (1, ""),
        (30_000, "--cfo -20k --clock-offset 50 --delay 100.5 --dc 1"),
        (30_000, "--receiver ideal --code G4 --constellation 16QAM --fec 3/4 --backend volk"),
        (30_000, "--waveform ofdm --multipath EVA --rate 5M --fft-size 128"),
        (30_000, "--waveform dft-ofdm --taps 1,0,0.5j --receiver ideal"),
        (0, "--unframed"),
        (1, "--unframed --constellation 8psk"),
        (30_001, "--unframed --code G4 --constellation 64qam --snr 40"),
    ],
)
def test_loopback_returns_the_file(tmp_path, size, options):
    data = random.Random(size).randbytes(size)
    (tmp_path / "in").write_bytes(data)
    result = ostbc_command(
        "loopback", "in", "-o", "out", "--json", *options.split(), cwd=tmp_path
    )
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "out").read_bytes() == data
    assert json.loads(result.stdout)["bit_errors"] == 0
    assert sorted(os.listdir(tmp_path)) == ["in", "out"]


def test_loopback_shows_errors_speed_back_end_and_power():
    text = ostbc_command("loopback").stdout
    assert "G8, 8x2" in text and "bit errors  0 " in text and "bit/s" in text and "simd" in text
    assert "7 0.1250 1 1 0% 0".split() in [line.split() for line in text.splitlines()]


@pytest.mark.parametrize("options", ["--unframed", "--fec none --receiver ideal"])
def test_loopback_counts_the_bit_errors_of_theory_and_keeps_an_older_output(tmp_path, options):
    (tmp_path / "out").write_text("older")
    line = f"loopback -o out --code siso --rx 1 --fading fixed --snr 6 --json {options}"
    result = ostbc_command(*line.split(), cwd=tmp_path)
    document = json.loads(result.stdout)
    assert result.returncode == 1 and not document["intact"]
    # Q(sqrt(10 ** 0.6))
    assert document["bit_errors"] / document["bits"] == pytest.approx(0.02301, rel=0.03)
    assert (tmp_path / "out").read_text() == "older"


def test_loopback_names_a_carrier_and_boards_that_share_no_reference():
    line = "loopback --code alamouti --fading fixed --packet-bytes 8000".split()
    apart = json.loads(ostbc_command(*line, "--tx-cfo", "-50,50", "--json").stdout)
    assert apart["tx_cfo_hz"] == pytest.approx([-50, 50], abs=10)
    assert apart["interference"] is None and apart["packets_with_interference"] == 0
    text = ostbc_command(*line, "--tone", 8, "--tone-freq", "120k").stdout
    assert "carrier at +120 kHz, 8 dB over the signal" in text and "offsets" not in text


def test_repeats_fill_the_gaps():
    line = "loopback --code alamouti --rx 1 --snr 8 --json".split()
    once, often = (json.loads(ostbc_command(*line, "--repeat", n).stdout) for n in (1, 4))
    assert once["missing_bytes"] > 0 and often["intact"]


@pytest.mark.parametrize(
    "line, words",
    [
        ("codes G9", ["G9", "alamouti", "G8"]),
        ("loopback --code G9", ["G9", "alamouti", "G8"]),
        ("loopback absent.bin", ["absent.bin", "No such file"]),
        ("loopback .", ["directory"]),
        ("loopback in -o in", ["overwrite"]),
        ("loopback in -o absent/out", ["absent/out"]),
        ("loopback --rx 0", ["--rx", "from 1"]),
        ("loopback --rx 9", ["from 1 to 8"]),
        ("loopback --snr loud", ["--snr", "loud"]),
        ("loopback --antennas 9", ["from 1 to 8"]),
        ("loopback --constellation 32qam", ["256qam"]),
        ("loopback --rate 0", ["--rate"]),
        ("loopback --fft-size 128", ["does not apply"]),
        ("loopback --waveform ofdm --fft-size 4096", ["64 to 2048"]),
        ("loopback --packet-bytes 9000", ["8192"]),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, line, words):
    (tmp_path / "in").write_text("kept")
    assert_one_line_error(ostbc_command(*line.split(), cwd=tmp_path), *words)
    assert os.listdir(tmp_path) == ["in"] and (tmp_path / "in").read_text() == "kept"


@pytest.mark.parametrize(
    "line", ["loopback in -o out", "loopback in -o out --unframed", "tx in --record out"]
)
def test_a_failed_write_leaves_older_files_intact(tmp_path, line):
    (tmp_path / "in").write_bytes(bytes(3_000_000))
    older = ["out", "out.sigmf-data", "out.sigmf-meta"]
    for name in older:
        (tmp_path / name).write_text("older")

    def limit():
        # Above the scheduler's buffers, which are files too.
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    assert_one_line_error(
        ostbc_command(*line.split(), cwd=tmp_path, preexec_fn=limit),
        "out",
        "too large",
        status=1,
    )
    assert sorted(os.listdir(tmp_path)) == ["in", *older]
    assert all((tmp_path / name).read_text() == "older" for name in older)


@pytest.mark.parametrize("line", ["codes B16 -o out", "ber --snr 0 -o out"])
def test_a_disk_with_no_room_at_all_is_named(tmp_path, line):
    (tmp_path / "out").write_text("older")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    result = ostbc_command(*line.split(), cwd=tmp_path, preexec_fn=limit)
    assert_one_line_error(result, "out", "too large", status=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize(
    "text", ["2.45e9", "2.45G", "2450MHz", "2450 mhz", "2450000k", "2.45GHz"]
)
def test_numbers_as_radio_people_type_them(text):
    assert numbers.hertz(text) == 2.45e9


def test_the_man_page_has_every_option(tmp_path):
    page, fresh = ROOT / "apps" / "ostbc.1", tmp_path / "ostbc.1"
    fresh.write_text(page.read_text().replace("\\fB\\-\\-repair", "gone"))
    run([sys.executable, "-B", ROOT / "scripts" / "man_page.py", fresh], tmp_path)
    assert fresh.read_text() == page.read_text(), "run scripts/man-page"
