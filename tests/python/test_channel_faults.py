# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference and the faults of radios, against their closed forms."""
import json

import numpy as np
import pytest
from companion import compile_flowgraph, complaints, dropped, flowgraph
from gnuradio import ostbc
from hypothesis import given, settings as examples, strategies as st
from support import data_of, gaussian, ostbc_command, run_block

RATE = 1e6
#: One of each fault.
FAULTS = {
    "tone_db": dict(tone_db=0, tone_hz=1e5),
    "interferer_db": dict(interferer_db=0, interferer_kind="qpsk", interferer_bandwidth_hz=3e5),
    "neighbour_db": dict(neighbour_db=10, neighbour_hz=6e5),
    "impulse_db": dict(impulse_db=20, impulse_rate_hz=1e4),
    "noise_burst_db": dict(noise_burst_db=5, noise_burst_s=50e-6, noise_burst_rate_hz=5e3),
    "tx_cfo_hz": dict(tx_cfo_hz=[0, 300]),
    "rx_cfo_hz": dict(rx_cfo_hz=[-200, 100]),
    "tx_phase_noise_hz": dict(tx_phase_noise_hz=[10, 20]),
    "rx_phase_noise_hz": dict(rx_phase_noise_hz=[30]),
    "tx_jitter_deg": dict(tx_jitter_deg=[3, 3]),
    "rx_jitter_deg": dict(rx_jitter_deg=[0, 2]),
    "gain_step_db": dict(gain_step_db=10, gain_settling_s=20e-6),
    "lo_leakage_db": dict(lo_leakage_db=-20),
    "tx_iq_image_db": dict(tx_iq_image_db=-25),
    "rx_iq_image_db": dict(rx_iq_image_db=-25),
    "droop_db": dict(droop_db=6),
}


def through(x, rx=1, chunk=None, **settings):
    channel = ostbc.mimo_channel(len(x), rx, **settings)
    return data_of(run_block(channel, x, "c" * rx, chunk=chunk))


def silence(samples, rx=1, **settings):
    return through([np.zeros(samples)], rx, **settings)


def each_antenna(samples, antennas, **settings):
    """What a constant 1 becomes on each antenna, with no path between different antennas."""
    return through(np.ones((antennas, samples)), antennas, h=np.eye(antennas), **settings)


def tone(hz, samples):
    return np.exp(2j * np.pi * hz / RATE * np.arange(samples))


def power(x):
    return np.mean(np.abs(x) ** 2, axis=-1)


def band_power(x, low_hz, high_hz):
    window = np.kaiser(len(x), 12)
    spectrum = np.abs(np.fft.fft(x * window)) ** 2 / (len(x) * np.sum(window**2))
    hz = np.fft.fftfreq(len(x), 1 / RATE)
    return spectrum[(hz >= low_hz) & (hz < high_hz)].sum()


def test_a_tone_has_its_frequency_and_its_level_over_the_received_signal():
    # The signal arrives with the power 0.25 * 2^2 = 1.
    y = silence(1000, 2, h=[[2], [2j]], signal_power=0.25, tone_db=6, tone_hz=-120e3)
    np.testing.assert_allclose(y, y[:, :1] * tone(-120e3, 1000), atol=1e-5)
    np.testing.assert_allclose(power(y), 10**0.6, rtol=1e-5)


def test_a_noise_interferer_is_flat_gaussian_and_from_one_direction():
    y = silence(60_000, 2, interferer_db=10, interferer_hz=1e5, interferer_bandwidth_hz=4e5)
    np.testing.assert_allclose(y[1], y[0] * y[1, 0] / y[0, 0], atol=1e-4)
    assert abs(y[1, 0] / y[0, 0] - 1) > 0.01
    assert power(y[0]) == pytest.approx(10, rel=0.03)
    for low_hz in (-5e4, 5e4, 15e4):
        assert band_power(y[0], low_hz, low_hz + 1e5) == pytest.approx(2.5, rel=0.08)
    assert band_power(y[0], -5e5, -14e4) + band_power(y[0], 34e4, 5e5) < 1e-4
    assert power(y[0] ** 2) / power(y[0]) ** 2 == pytest.approx(2, rel=0.05)


def test_an_interferer_is_by_default_as_wide_as_our_signal():
    (y,) = silence(40_000, interferer_db=0, samples_per_symbol=4)
    assert band_power(y, -62.5e3, 62.5e3) == pytest.approx(0.5, rel=0.08)
    assert band_power(y, -150e3, 150e3) == pytest.approx(band_power(y, -5e5, 5e5), rel=1e-4)


def test_a_qpsk_interferer_has_four_points_after_its_matched_filter():
    (y,) = silence(8192, interferer_db=0, interferer_kind="QPSK", interferer_bandwidth_hz=25e4)
    assert power(y) == pytest.approx(1, rel=0.02)
    from_edge = np.clip((np.abs(4 * np.fft.fftfreq(len(y))) - 0.325) / 0.35, 0, 1)
    matched = np.fft.ifft(np.fft.fft(y) * np.cos(np.pi / 2 * from_edge))[200:-200]
    # The fourth power of QPSK is constant.
    assert max(abs(np.mean(matched[phase::4] ** 4)) for phase in range(4)) == pytest.approx(
        1, abs=0.02
    )
    assert min(np.std(np.abs(matched[phase::4])) for phase in range(4)) < 0.01


@pytest.mark.parametrize(
    "offset_hz, heard_hz, lowest_db, highest_db",
    [
        (3.5e5, 3.5e5, -0.5, 0.5),
        (-5e5, -5e5, -7, -5),
        (5.5e5, -4.5e5, -40, -15),
        (6.5e5, -3.5e5, -200, -65),
        (-1.2e6, -2e5, -200, -65),
    ],
)
def test_a_neighbour_passes_the_radios_filter_and_aliases(
    offset_hz, heard_hz, lowest_db, highest_db
):
    (y,) = silence(40_000, neighbour_db=0, neighbour_hz=offset_hz, neighbour_bandwidth_hz=2e4)
    assert lowest_db < 10 * np.log10(power(y)) < highest_db
    if lowest_db > -100:
        centred = y * tone(-heard_hz, len(y))
        assert band_power(centred, -12e3, 12e3) > 0.999 * band_power(centred, -5e5, 5e5)


def test_impulses_come_independently_at_their_rate():
    y = silence(100_000, 2, impulse_db=30, impulse_rate_hz=2e4)
    hits = np.flatnonzero(y[0])
    assert np.array_equal(hits, np.flatnonzero(y[1]))
    assert len(hits) == pytest.approx(2000, abs=4 * np.sqrt(2000))
    np.testing.assert_allclose(power(y[:, hits]), 1000, rtol=0.09)
    assert np.mean(np.diff(hits) > 50) == pytest.approx(0.98**50, abs=0.04)


def test_noise_bursts_have_their_length_level_and_share_of_the_time():
    (y,) = silence(200_000, noise_burst_db=10, noise_burst_s=40e-6, noise_burst_rate_hz=5e3)
    edges = np.flatnonzero(np.diff(y != 0, prepend=False))
    lengths = np.diff(edges)[::2]
    # Two bursts may touch.
    assert np.all(lengths % 40 == 0) and np.median(lengths) == 40
    assert np.mean(y != 0) == pytest.approx(0.2, rel=0.1)
    assert power(y[y != 0]) == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("end", ["tx", "rx"])
@pytest.mark.parametrize(
    "boards, antennas",
    [([50, -70], [50, 50, -70, -70]), ([1, 2e3, 3e4], [1, 2e3, 3e4]), ([0, 9e3], [0, 0, 9e3])],
)
def test_boards_share_the_antennas_and_add_to_the_common_offset(end, boards, antennas):
    y = each_antenna(3000, len(antennas), cfo_hz=500, **{f"{end}_cfo_hz": boards})
    np.testing.assert_allclose(y, [tone(500 + hz, 3000) for hz in antennas], atol=1e-5)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_free_oscillators_walk_independently_with_their_linewidths(end):
    y = each_antenna(50_000, 2, **{f"{end}_phase_noise_hz": [100, 400]})
    steps = np.angle(y[:, 5:] / y[:, :-5])
    np.testing.assert_allclose(
        np.cov(steps) / (2 * np.pi * 5 / RATE), np.diag([100, 400]), rtol=0.05, atol=8
    )


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_locked_oscillators_have_their_rms_phase_and_loop_bandwidth(end):
    y = each_antenna(50_000, 2, jitter_bandwidth_hz=4e4, **{f"{end}_jitter_deg": [3, 6]})
    degrees = np.angle(y, deg=True)
    np.testing.assert_allclose(np.cov(degrees), np.diag([9, 36]), rtol=0.06, atol=0.7)
    assert np.corrcoef(degrees[0, 4:], degrees[0, :-4])[0, 1] == pytest.approx(
        np.exp(-2 * np.pi * 4e4 * 4 / RATE), abs=0.03
    )


@pytest.mark.parametrize("settling_s", [0, 20e-6])
def test_the_gain_steps_when_each_burst_arrives(settling_s):
    x = np.tile(np.r_[np.zeros(50), np.ones(500)], 2)
    fault = dict(gain_step_db=12, gain_step_s=30e-6, gain_settling_s=settling_s)
    (y,) = through([x], delay_samples=7, **fault)
    late_s = np.maximum(np.arange(500) - 29, 0) / RATE
    error_db = 12 * np.exp(-late_s / (settling_s or 1e-99))
    for start in (57, 607):
        np.testing.assert_allclose(y[start : start + 500], 10 ** (error_db / 20), rtol=1e-5)


def test_leakage_is_on_between_bursts_and_follows_the_carrier():
    y = through(np.zeros((2, 100)), 2, h=np.eye(2), lo_leakage_db=-20, cfo_hz=1e4)
    # Each of the two antennas sends half of the signal's power.
    np.testing.assert_allclose(power(y), 0.01 / 2, rtol=1e-5)
    np.testing.assert_allclose(y, y[:, :1] * tone(1e4, 100), atol=1e-6)


@pytest.mark.parametrize("end, image_hz", [("tx", -90e3), ("rx", -110e3)])
def test_the_image_mirrors_the_signal_about_that_ends_carrier(end, image_hz):
    (y,) = through([tone(100e3, 1000)], cfo_hz=10e3, **{f"{end}_iq_image_db": -30})
    image = (y - tone(110e3, 1000)) / tone(image_hz, 1000)
    np.testing.assert_allclose(image, image[0], atol=1e-5)
    assert abs(image[0]) == pytest.approx(10**-1.5, rel=1e-3)


@pytest.mark.parametrize("stages", [1, 4])
@pytest.mark.parametrize("hz", [0, 150e3, -300e3, 400e3])
def test_droop_is_that_of_a_cic_filter_and_delays_nothing(stages, hz):
    (y,) = through([tone(hz, 200)], droop_db=-20 * stages * np.log10(2 / np.pi))
    assert len(y) == 200
    expected = np.sinc(hz / RATE) ** stages * tone(hz, 200)
    np.testing.assert_allclose(y[20:-20], expected[20:-20], atol=0.005)


@examples(max_examples=20)
@given(st.sets(st.sampled_from(sorted(FAULTS)), min_size=4), st.integers(1, 300))
def test_any_faults_and_any_chunking_give_the_same_output(names, chunk):
    x = gaussian(np.random.default_rng(1), 2, 2500)
    x[:, 1000:1100] = 0
    settings = {key: value for name in names for key, value in FAULTS[name].items()}
    settings.update(snr_db=20, delay_samples=3.3, clock_offset_ppm=200, fading="rayleigh")
    np.testing.assert_allclose(
        through(x, 2, chunk, **settings), through(x, 2, **settings), rtol=0, atol=1e-5
    )


def test_a_fault_changes_no_other_random_draw():
    x = gaussian(np.random.default_rng(2), 2, 2000)
    link = dict(fading="rayleigh", snr_db=10, **FAULTS["impulse_db"])
    added = through(x, 2, **link, **FAULTS["interferer_db"]) - through(x, 2, **link)
    np.testing.assert_allclose(added, through(0 * x, 2, **FAULTS["interferer_db"]), atol=1e-4)


def test_faults_can_change_while_the_block_lives():
    channel = ostbc.mimo_channel(1, 1, tone_db=0)
    channel.set_faults(tone_db=-np.inf, rx_cfo_hz=[1e4])
    with pytest.raises(ValueError, match="tone_hz"):
        channel.set_faults(tone_db=0, tone_hz=6e5)
    with pytest.raises(ValueError, match="droop_db"):
        channel.set_faults(droop_db=3)
    with pytest.raises(TypeError, match="snr_db"):
        channel.set_faults(snr_db=3)
    (y,) = data_of(run_block(channel, [np.ones(100)], "c"))
    np.testing.assert_allclose(y, tone(1e4, 100), atol=1e-6)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"tone_db": np.nan}, "tone_db"),
        ({"tone_db": np.inf}, "tone_db"),
        ({"tone_db": 0, "tone_hz": np.nan}, "tone_hz"),
        ({"interferer_kind": "wifi"}, "noise, qpsk"),
        ({"interferer_db": 0, "interferer_bandwidth_hz": 2e6}, "interferer_bandwidth_hz"),
        ({"neighbour_db": 0}, "needs neighbour_hz"),
        ({"neighbour_db": 0, "neighbour_hz": 2e6}, "neighbour_hz"),
        ({"impulse_db": 0, "impulse_rate_hz": 2e6}, "impulse_rate_hz"),
        ({"noise_burst_db": 0, "noise_burst_s": 1e-9}, "at least one sample"),
        ({"noise_burst_db": 0, "noise_burst_s": 0.1}, "do not fit"),
        ({"tx_cfo_hz": [1, 2, 3]}, "only 2 antennas"),
        ({"rx_cfo_hz": [np.nan]}, "rx_cfo_hz"),
        ({"tx_phase_noise_hz": [-1]}, "tx_phase_noise_hz"),
        ({"rx_jitter_deg": [np.inf]}, "rx_jitter_deg"),
        ({"gain_settling_s": -1}, "gain_settling_s"),
        ({"tx_iq_image_db": 30}, "tx_iq_image_db"),
        ({"droop_db": -3}, "droop_db"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ostbc.mimo_channel(2, 1, **settings)


def test_a_sweep_feels_a_fault_and_records_it(tmp_path):
    options = "--code alamouti --fading fixed --snr 20 --packet-bytes 50 --max-packets 10"
    options += " --workers 1 --json --checkpoint done --interferer"
    weak, strong = (
        json.loads(ostbc_command("ber", *options.split(), level, cwd=tmp_path).stdout)
        for level in (-30, 10)
    )
    assert (weak["points"][0]["per"], strong["points"][0]["per"]) == (0, 1)
    assert (strong["level"], strong["channel"]["interferer_db"]) == ("packet", 10)


def test_companion_hands_every_fault_to_the_block(tmp_path):
    settings = {key: value for fault in FAULTS.values() for key, value in fault.items()}
    blocks = {
        "samp_rate": ("variable", {"value": RATE}),
        "level": ("variable", {"value": settings["tone_db"]}),
        "source": ("blocks_null_source", {"num_outputs": 2}),
        "air": (
            "ostbc_mimo_channel",
            {"tx_antennas": 2, "rx_antennas": 2, **settings, "tone_db": "level"},
        ),
        "sink": ("blocks_null_sink", {"num_inputs": 2}),
    }
    wires = ["source:0 air:0", "source:1 air:1", "air:0 sink:0", "air:1 sink:1"]
    compile_flowgraph(flowgraph(blocks, wires), tmp_path)
    generated = {"__name__": "graph"}
    exec((tmp_path / "graph.py").read_text(), generated)
    graph = generated["graph"]()
    assert {key: getattr(graph.air.config(), key) for key in settings} == settings
    graph.set_level(7)
    assert graph.air.config().tone_db == 7


@pytest.mark.parametrize(
    "settings", [{"tone_db": 500}, {"neighbour_db": 0}, {"rx_cfo_hz": [1, 2]}, {"droop_db": -1}]
)
def test_a_bad_fault_turns_the_companion_block_red(settings):
    block = dropped("ostbc_mimo_channel", **settings)
    assert any("Assertion" in text for text in complaints(block))
