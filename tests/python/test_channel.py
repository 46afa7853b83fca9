# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, ostbc
from hypothesis import given, strategies as st
from support import data_of, gaussian, run_block, tag, tags_of


def through(x, rx=1, chunk=None, **settings):
    return data_of(
        run_block(ostbc.mimo_channel(len(x), rx, **settings), x, "c" * rx, chunk=chunk)
    )


def path_gains(samples, **settings):
    """(4, samples): the paths of a 2x2 channel, measured one transmit antenna at a time."""
    ones, zeros = np.ones(samples), np.zeros(samples)
    return np.vstack([through(x, 2, **settings) for x in ([ones, zeros], [zeros, ones])])


def tone(cycles, time):
    return np.exp(2j * np.pi * cycles * time)


def test_a_fixed_matrix_with_gain_errors_and_dc():
    rng = np.random.default_rng(1)
    x, h = gaussian(rng, 3, 100), gaussian(rng, 2, 3)
    y = through(x, 2, h=h, tx_gain_db=[0, -20, -np.inf], rx_gain_db=[20, 0], dc=1 - 2j)
    np.testing.assert_allclose(
        y, np.diag([10, 1]) @ h @ np.diag([1, 0.1, 0]) @ x + 1 - 2j, atol=1e-4
    )


def test_noise_is_independent_gaussian_at_the_stated_snr():
    y = through(
        [np.zeros(100_000)], 2, h=[[2], [2j]], snr_db=10, signal_power=0.5, samples_per_symbol=4
    )
    np.testing.assert_allclose(y @ y.conj().T / y.shape[1], 0.8 * np.eye(2), atol=0.01)
    assert np.mean(np.abs(y) ** 2 > 3 * 0.8) == pytest.approx(np.exp(-3), rel=0.05)


def test_block_rayleigh_paths_are_independent_and_hold_for_a_block():
    h = path_gains(90_000, fading="rayleigh", block_length=3).reshape(4, -1, 3)
    assert np.all(h == h[:, :, :1])
    h = h[:, :, 0]
    np.testing.assert_allclose(h @ h.conj().T / h.shape[1], np.eye(4), atol=0.03)
    assert abs(np.mean(h[:, 1:] * h[:, :-1].conj())) < 0.02
    assert np.mean(np.abs(h) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.05)


def test_rician_has_its_k_factor():
    h = path_gains(30_000, fading="rician", k_factor=3, block_length=1)
    np.testing.assert_allclose(h.mean(axis=1), np.sqrt(0.75), atol=0.01)
    np.testing.assert_allclose(h.var(axis=1), 0.25, atol=0.01)


def test_doppler_fading_has_clarkes_correlation():
    h = path_gains(100_000, fading="doppler", doppler_hz=10e3)
    angles = np.linspace(0, np.pi, 1000)
    for lag in (1, 20, 38, 61):
        bessel = np.mean(np.cos(2 * np.pi * 0.01 * lag * np.cos(angles)))
        assert np.mean(h[:, lag:] * h[:, :-lag].conj()) == pytest.approx(bessel, abs=0.05)
    np.testing.assert_allclose(h @ h.conj().T / h.shape[1], np.eye(4), atol=0.15)


def test_fading_is_drawn_once_a_burst():
    channel = ostbc.mimo_channel(1, 1, fading="rayleigh", block_length=4)
    tags = {0: [tag(0, "packet_len", 30), tag(30, "packet_len", 20)]}
    (y,) = data_of(run_block(channel, [np.ones(58)], "c", tags))
    assert list(np.flatnonzero(np.diff(y)) + 1) == [30, 50, 54]


@pytest.mark.parametrize("delay, ppm", [(5, 0), (0.3, 0), (40.75, 200), (2, -1000)])
def test_delay_clock_and_frequency_offset(delay, ppm):
    channel = ostbc.mimo_channel(1, 1, delay_samples=delay, clock_offset_ppm=ppm, cfo_hz=-12e3)
    (sink,) = run_block(
        channel, [tone(0.31, np.arange(20_000))], "c", {0: [tag(15_000, "mark", 1)]}
    )
    y, step = np.array(sink.data()), 1 + ppm * 1e-6
    n = np.arange(100, 19_900)
    np.testing.assert_allclose(
        y[n], tone(0.31, (n - delay) * step) * tone(-0.012, n), atol=2e-3
    )
    assert tags_of(sink) == [(round(15_000 / step + delay), "mark", 1)]
    assert len(y) >= int(20_000 / step + delay) - 1, "the end of the stream must come out"


def test_phase_noise_has_its_linewidth():
    (y,) = through([np.ones(100_000)], phase_noise_hz=100)
    assert np.var(np.angle(y[10:] / y[:-10])) == pytest.approx(
        2 * np.pi * 100 * 10e-6, rel=0.05
    )


@pytest.mark.parametrize("p", [1, 2, 3.5])
def test_the_amplifier_follows_rapps_law(p):
    x = np.linspace(0, 5, 100) * np.exp(1j)
    (y,) = through([x], amplifier_saturation=0.8, amplifier_smoothness=p)
    np.testing.assert_allclose(
        y, x / (1 + (np.abs(x) / 0.8) ** (2 * p)) ** (0.5 / p), atol=1e-5
    )


def test_taps_and_antenna_skew():
    x = gaussian(np.random.default_rng(2), 2, 3000)
    taps = [0.5, 0, 1j]
    (y,) = through(x, taps=taps, tx_delay_samples=[0, 3])
    np.testing.assert_allclose(
        y, np.convolve(x[0], taps + [0] * 3) + np.convolve(x[1], [0] * 3 + taps), atol=1e-5
    )
    n = np.arange(500)
    (y,) = through([tone(0.2, n)], tx_delay_samples=[2.4])
    np.testing.assert_allclose(y[50:450], tone(0.2, n[50:450] - 2.4), atol=2e-3)


@pytest.mark.parametrize(
    "settings, spread_ns",
    [
        ({"multipath": "EPA"}, 43),
        ({"multipath": "eva"}, 357),
        ({"multipath": "ETU"}, 991),
        ({"multipath": "exponential", "delay_spread_s": 300e-9}, 293),
    ],
)
def test_profiles_have_unit_power_and_their_delay_spread(settings, spread_ns):
    x = np.zeros((100, 600))
    x[:, 0] = 1
    y = through(
        [x.ravel()], 8, fading="rayleigh", block_length=600, sample_rate=100e6, **settings
    )
    power = np.mean(np.abs(y[:, : x.size].reshape(-1, 600)) ** 2, axis=0)
    assert power.sum() == pytest.approx(1, abs=0.05)
    assert np.sqrt(np.cov(10 * np.arange(600), aweights=power, ddof=0)) == pytest.approx(
        spread_ns, rel=0.06
    )


@given(
    st.sampled_from(
        [{"fading": "rayleigh", "block_length": 37}, {"fading": "doppler", "doppler_hz": 150}]
    ),
    st.integers(1, 300),
)
def test_any_chunking_gives_the_same_output(fading, chunk):
    x = gaussian(np.random.default_rng(3), 2, 2500)
    settings = dict(
        snr_db=10,
        cfo_hz=3e3,
        clock_offset_ppm=300,
        delay_samples=7.3,
        phase_noise_hz=5,
        multipath="ETU",
        amplifier_saturation=2,
        **fading,
    )
    np.testing.assert_array_equal(through(x, 2, chunk, **settings), through(x, 2, **settings))


def test_the_seed_decides():
    first, again, other = (
        path_gains(8, fading="rayleigh", snr_db=0, seed=s) for s in (1, 1, 2)
    )
    assert np.all(first == again) and not np.any(first == other)


@pytest.mark.parametrize(
    "streams, settings",
    [
        (False, dict(fading="rayleigh", block_length=12, csi_tags=True, delay_samples=8)),
        (
            True,
            dict(
                fading="rayleigh",
                block_length=12,
                cfo_hz=20,
                tx_gain_db=[0, 3, -3, 1],
                delay_samples=8,
            ),
        ),
    ],
)
def test_the_true_channel_lets_the_decoder_undo_it(streams, settings):
    x = gaussian(np.random.default_rng(4), 3000)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    encoder, decoder = ostbc.encoder("G4"), ostbc.decoder("G4", 2)
    channel = ostbc.mimo_channel(4, 2, **settings)
    graph.connect(blocks.vector_source_c(x), encoder)
    for port in range(4):
        graph.connect((encoder, port), (channel, port))
    for port in range(4 if streams else 2):
        graph.connect((channel, port), (decoder, port))
    graph.connect(decoder, sink)
    graph.run()
    np.testing.assert_allclose(sink.data()[6:], x, atol=1e-4)


def test_a_bad_setter_changes_nothing():
    channel = ostbc.mimo_channel(2, 1)
    channel.set_h([[1, 2j]])
    with pytest.raises(ValueError, match="must be 1x2"):
        channel.set_h([[1], [2]])
    assert list(run_block(channel, [[1], [1]], "c")[0].data()) == [1 + 2j]


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"fading": "fast"}, "fixed, rayleigh, rician, doppler"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"snr_db": "high"}, "snr_db cannot be 'high'"),
        ({"h": [[np.nan, 1]]}, "not finite"),
        ({"doppler_hz": 5}, "needs the fading 'doppler'"),
        ({"block_length": 0}, "block_length"),
        ({"delay_samples": -1}, "delay_samples"),
        ({"tx_gain_db": [1]}, "each of 2 antennas"),
        ({"multipath": "exponential"}, "delay_spread_s"),
        ({"taps": [0]}, "all zero"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ostbc.mimo_channel(2, 1, **settings)
