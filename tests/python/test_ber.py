# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ostbc ber` measures, and how it presents it."""
import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import ostbc
from gnuradio.ostbc.sweep import _plots as plots, _results as results, _theory as theory
from gnuradio.ostbc.sweep._curve import Conditions, Curve
from support import assert_one_line_error, ostbc_command

RAYLEIGH = {"fading": "rayleigh"}


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def sweep(options, *more):
    result = ostbc_command("ber", "--json", *options.split(), *more)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["points"]


def assert_near(row, expected):
    """Within four standard deviations; the 95% interval is about as wide."""
    assert abs(row["ber"] - expected) < row["ber_high"] - row["ber_low"] < 0.25 * expected, row


def qpsk_on_rayleigh(ebn0_db, tx, rx=1):
    gamma, branches = 10 ** (ebn0_db / 10) / tx, tx * rx
    mu = math.sqrt(gamma / (1 + gamma))
    terms = (math.comb(branches - 1 + n, n) * ((1 + mu) / 2) ** n for n in range(branches))
    return ((1 - mu) / 2) ** branches * sum(terms)


def crossing_db(rows, rate, level):
    logs = [-math.log(row[rate]) for row in rows]
    assert logs[0] < -math.log(level) < logs[-1]
    return np.interp(-math.log(level), logs, [row["snr_db"] for row in rows])


@pytest.mark.parametrize("tx, rx", [(1, 1), (2, 1), (4, 2), (8, 1), (8, 8)])
@pytest.mark.parametrize("ebn0_db", [-5, 10, 30])
def test_theory_is_the_closed_form_for_qpsk(tx, rx, ebn0_db):
    found = theory.bit_error_rate("qpsk", 2 * 10 ** (ebn0_db / 10) / tx, tx * rx, 1)
    assert found == pytest.approx(qpsk_on_rayleigh(ebn0_db, tx, rx), rel=1e-4, abs=0)


def test_theory_is_the_closed_form_for_16qam_without_fading():
    def tail(distance):
        return math.erfc(distance * math.sqrt(20 / 10)) / 2

    expected = (3 * tail(1) + 2 * tail(3) - tail(5)) / 4
    assert theory.bit_error_rate("16qam", 20, 1, 0) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("fading", ["fixed", "rayleigh", "rician"])
def test_every_constellation_meets_theory(fading):
    names = ",".join(ostbc.constellations())
    rows = sweep(
        f"--code G4 --rx 1,2 --constellation {names} --ebn0 2 --fading {fading} --errors 5k"
    )
    assert len(rows) == 12
    for row in rows:
        assert_near(row, row["theory_ber"])


def test_every_code_lies_on_the_curve_of_its_antennas():
    for row in sweep(f"--code {','.join(ostbc.codes())} --ebn0 4,8 --errors 3k"):
        assert_near(row, qpsk_on_rayleigh(row["ebn0_db"], row["tx_antennas"]))


def test_the_noise_has_a_gaussian_tail():
    (row,) = sweep("--code siso --fading fixed --ebn0 9.6 --errors 600")
    assert_near(row, math.erfc(math.sqrt(10**0.96)) / 2)


def test_at_equal_peak_power_g8_leads_th_by_3_db():
    g8 = sweep("--code G8 --power-limit peak --snr 8,9 --errors 10k")
    th = sweep("--code TH --power-limit peak --snr 11,12 --errors 10k --seed 1")
    assert crossing_db(th, "ber", 1e-3) - crossing_db(g8, "ber", 1e-3) == pytest.approx(
        3, abs=0.2
    )


def test_through_the_modem_and_amplifiers_g8_leads_th_by_2_5_db():
    link = "--level packet --power-limit peak --amplifier 0 --errors 600 --max-packets 600"
    g8 = sweep(f"{link} --code G8 --snr 5.5,7")
    th = sweep(f"{link} --code TH --snr 8,9.5")
    lead_db = crossing_db(th, "per", 0.1) - crossing_db(g8, "per", 0.1)
    assert lead_db == pytest.approx(2.5, abs=0.4)


def test_the_amplifier_costs_what_rapps_law_says():
    # Both send one amplitude, or nothing, so compression only scales them.
    rows = sweep("--code G8,TH --amplifier 0 --ebn0 8 --errors 10k")
    for row, peak in zip(rows, (1, 2)):
        assert_near(row, qpsk_on_rayleigh(8 - 5 * math.log10(1 + peak**2), 8))
        assert row["theory_ber"] is None


def test_the_interval_holds_the_truth_95_times_in_100():
    # A fade takes many of these codewords' bits at once, which a binomial interval ignores.
    curve = Curve(ostbc.code("G8", 1), "16qam", 1, "average", Conditions(RAYLEIGH))
    experiment, truth = curve.experiment(20), curve.theory_ber(20)
    intervals = [results.bit_error_interval(experiment.run(n, 2000)) for n in range(1000)]
    assert 925 <= sum(low <= truth <= high for low, high in intervals) <= 975


def test_a_point_without_errors_stops_at_the_limit_and_gives_a_bound():
    (row,) = sweep("--snr 60 --max-bits 80k")
    assert (row["bits"], row["ber"], row["ber_low"]) == (80_000, 0, 0)
    assert row["ber_high"] == pytest.approx(3.84 / 10_000, rel=0.01)


def test_the_ideal_packet_receiver_meets_theory_and_the_real_one_follows():
    link = (
        "--code alamouti --fec none --packet-bytes 100 --snr 10 --errors 10k --max-packets 3k"
    )
    (ideal,) = sweep(link, "--receiver", "ideal")
    (real,) = sweep(link)
    expected = qpsk_on_rayleigh(10 - 10 * math.log10(2), 2)
    assert ideal["theory_ber"] == pytest.approx(expected, rel=1e-4)
    assert abs(ideal["ber"] - expected) < ideal["ber_high"] - ideal["ber_low"] < expected / 2
    assert ideal["packets"] == real["packets"] == 3000
    assert ideal["per"] < real["per"] < 1.3 * ideal["per"]


def test_every_packet_is_counted_whatever_the_delay():
    link = "--code G4 --rx 2 --packet-bytes 20 --max-packets 50 --snr -40,30 --delay 3000.4"
    drowned, clear = sweep(link, "--cfo", "5k", "--clock-offset", "50")
    assert (drowned["packets"], drowned["per"], drowned["ber"]) == (50, 1, 0.5)
    assert (clear["packets"], clear["per"], clear["ber"]) == (50, 0, 0)


def test_ofdm_bears_echoes_that_stop_the_single_carrier():
    link = "--code G4 --rx 2 --constellation 64qam --snr 30 --max-packets 30"
    link += " --multipath ETU --rate 2M"
    assert sweep(link, "--waveform", "ofdm")[0]["per"] == 0
    assert sweep(link, "--waveform", "sc")[0]["per"] > 0.2


def test_the_peak_limit_holds_through_the_modem():
    for name in ("G8", "TH"):
        curve = Curve(ostbc.code(name), "qpsk", 1, "peak", Conditions(RAYLEIGH, {}, 500))
        peak = np.abs(curve.samples()).max() ** 2
        assert 8 * peak == pytest.approx(curve.experiment(0).channel["signal_power"], rel=1e-3)


def test_the_amplifier_clips_peaks_and_spreads_th_more_than_g8():
    def beside_the_band_db(name, backoff_db):
        shared = Conditions(RAYLEIGH, {}, 500, backoff_db)
        curve = Curve(ostbc.code(name), "qpsk", 1, "average", shared)
        levels_db, share, frequencies, density_db = plots.amplified(curve)
        density = 10 ** (density_db / 10)
        if backoff_db is None:
            assert np.trapz(density, frequencies) == pytest.approx(1, abs=0.03)
        else:
            assert not share[levels_db > backoff_db].any()
        return 10 * np.log10(density[abs(frequencies) > 0.8].sum() / density.sum())

    assert beside_the_band_db("G8", None) + 6 < beside_the_band_db("G8", 3)
    assert beside_the_band_db("G8", 3) + 5 < beside_the_band_db("TH", 3)


def test_csv_json_and_plots(tmp_path):
    link = "--code G8,TH --power-limit average,peak --snr -2:4:3,60 --max-bits 100k"
    images = ["--plot", tmp_path / "ber.png", "--power-plot", tmp_path / "power.SVG"]
    rows = sweep(link, "-o", tmp_path / "out.csv", *images)
    assert [row["snr_db"] for row in rows] == 4 * [-2, 1, 4, 60]
    with open(tmp_path / "out.csv") as file:
        assert list(csv.DictReader(file)) == [
            {**{key: str(value) for key, value in row.items()}, "format_version": "1"}
            for row in rows
        ]
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "power.SVG").getroot().tag.endswith("svg")

    table = ostbc_command("ber", *link.split(), "-o", tmp_path / "out.json").stdout
    assert json.loads((tmp_path / "out.json").read_text())["points"] == rows
    assert f"{rows[0]['ber']:.3e}" in table.splitlines()[1]
    assert not list(tmp_path.glob("*.resume"))


def test_a_codes_name_stays_text():
    alamouti = ostbc.code("alamouti")
    code = ostbc.code_from_matrices(alamouti.A, alamouti.B, r"=$\oops$")
    curve = Curve(code, "qpsk", 1, "average", Conditions(RAYLEIGH))
    rows = [results.make_row(curve, 0, curve.experiment(0).run(0, 100))]
    assert results.to_csv(rows).splitlines()[1].startswith("'=")
    assert plots.to_bytes(plots.error_rates([(curve, rows)], "snr_db"), "svg")


@pytest.mark.parametrize(
    "options, word",
    [
        ("--code G8,G9", "G9"),
        ("--constellation 7psk", "7psk"),
        ("--snr 10:0", "rising"),
        ("--snr 0:10:1e-9", "points"),
        ("--snr 0:99:0.01 --rx 1,2", "points"),
        ("--snr inf", "dB"),
        ("--snr 1 --ebn0 1", "not allowed"),
        ("--level symbol --cfo 1k", "--level packet"),
        ("--level packet --rx 9", "rx_antennas"),
        ("--code G8,G4 --tx-gain-error 0,0,0,0", "8 antennas"),
        ("--amplifier --saturation 1", "not both"),
        ("--plot curves.jpg", ".png"),
        ("-o missing/out.csv", "missing/out.csv"),
        ("-o same --checkpoint same", "same path"),
        ("--scheduler=", "address"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, options, word):
    assert_one_line_error(ostbc_command("ber", *options.split(), cwd=tmp_path), word)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
