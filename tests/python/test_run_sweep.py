# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps from Python."""
import csv
import itertools
import math

import numpy as np
import pytest
from gnuradio import ostbc
from support import ostbc_command


def test_records_cover_every_combination_and_agree_with_the_closed_form():
    shares = []
    result = ostbc.run_sweep(
        ["siso", ostbc.code("alamouti")],
        ebn0_db=np.arange(0, 9, 4),
        constellation="BPSK",
        errors=3000,
        progress=shares.append,
    )
    assert list(zip(result.code, result.ebn0_db)) == list(
        itertools.product(["siso", "alamouti"], [0, 4, 8])
    )
    per_path = 10 ** (result.ebn0_db / 10) / result.tx_antennas
    one_path = (1 - np.sqrt(per_path / (1 + per_path))) / 2
    expected = np.where(result.code == "siso", one_path, one_path**2 * (3 - 2 * one_path))
    np.testing.assert_allclose(result.ber, expected, rtol=0.08)
    np.testing.assert_allclose(result.theory_ber, expected, rtol=1e-4)
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize(
    "options, settings",
    [
        (
            "--k-factor 2 --power-limit peak --amplifier 1",
            dict(k_factor=2, power_limit="peak", amplifier_backoff_db=1),
        ),
        (
            "--waveform ofdm --rate 2M --tone 0 --tone-freq 9k --packet-bytes 30"
            " --max-packets 6",
            dict(waveform="OFDM", sample_rate=2e6, tone_db=0, tone_hz=9000)
            | dict(packet_bytes=30, max_packets=6),
        ),
    ],
    ids=["symbols", "packets"],
)
def test_it_gives_the_commands_results_and_shares_its_checkpoint(options, settings, tmp_path):
    files = ["--checkpoint", "done", "-o", "out.csv"]
    words = ["ber", "--code", "G4", "--snr", "2,5", "--seed", 3, *options.split(), *files]
    assert ostbc_command(*words, cwd=tmp_path).returncode == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    done = (tmp_path / "done").read_bytes()
    for checkpoint in (None, tmp_path / "done"):
        result = ostbc.run_sweep("G4", [2, 5], seed=3, checkpoint=checkpoint, **settings)
        assert [*result.dtype.names, "format_version"] == list(rows[0])
        for name in result.dtype.names:
            assert list(map(str, result[name].tolist())) == [row[name] or "nan" for row in rows]
    assert (tmp_path / "done").read_bytes() == done


def test_matrices_that_print_alike_are_different_experiments(tmp_path):
    sizes = []
    for gain in (1, 1 + 1e-12):
        settings = dict(h=[[1, gain]], packet_bytes=10, max_packets=1)
        assert ostbc.run_sweep("lte", 30, checkpoint=tmp_path / "done", **settings).per == [0]
        sizes.append((tmp_path / "done").stat().st_size)
    assert sizes[1] > sizes[0]


@pytest.mark.parametrize(
    "arguments, error, message",
    [
        (dict(code="G9"), ValueError, "unknown code"),
        (dict(code=[]), ValueError, "code is empty"),
        (dict(snr_db=math.nan), ValueError, "snr_db must be from -100 to 100"),
        (dict(snr_db="0:10"), ValueError, "snr_db"),
        (dict(snr_db=itertools.repeat(0)), ValueError, "at most 10000 points"),
        (dict(snr_db=0, ebn0_db=0), ValueError, "not both"),
        (dict(rx_antennas=1.5), ValueError, "whole number"),
        (dict(power_limit="mean"), ValueError, "average, peak"),
        (dict(errors=0), ValueError, "errors"),
        (dict(seed=-1), ValueError, "seed"),
        (dict(workers=0), ValueError, "workers"),
        (dict(level="symbol", tone_db=3), ValueError, "tone_db needs level='packet'"),
        (dict(amplifier_backoff_db=3, amplifier_saturation=1), ValueError, "not both"),
        (dict(tone_db=0, tone_hz=1e9), ValueError, "tone_hz"),
        (dict(doppler=5), TypeError, "no setting 'doppler'"),
        (dict(signal_power=2), TypeError, "signal_power"),
    ],
)
def test_bad_arguments_are_named_before_any_work(arguments, error, message, tmp_path):
    with pytest.raises(error, match=message):
        ostbc.run_sweep(checkpoint=tmp_path / "done", **arguments)
    assert not list(tmp_path.iterdir())
