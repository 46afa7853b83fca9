# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak reduction, measured in numpy by the benchmark that makes the manual's table."""
import sys

import numpy as np
import pytest
from gnuradio import ostbc
from hypothesis import given
from hypothesis import strategies as st
from modem_support import WAVEFORMS, drain, over_air, payloads_of, receive, transmit
from support import ROOT, data_of

sys.path.append(str(ROOT / "bench"))
from bench_peaks import Bursts  # noqa: E402


def off_and_on(code, **settings):
    return [Bursts(code, peak_reduction=flag, **settings) for flag in (False, True)]


def assert_clean(off, on):
    assert on.leakage_db() < max(-45, off.leakage_db() + 1)


@pytest.mark.parametrize(
    "code, waveform, snr_db, least_gain_db",
    [
        ("G8", "sc", -0.2, 2.2),
        ("G4", "sc", 1.6, 1.6),
        ("G8", "dft-ofdm", 0.4, 4.5),
        ("G8", "ofdm", 0.4, 6),
    ],
)
def test_the_gain_at_equal_peak_power(code, waveform, snr_db, least_gain_db, record_property):
    off, on = off_and_on(code, waveform=waveform)
    # Where a third is lost, a hundred packets tell as much as three hundred do at a tenth.
    before = off.threshold_db(snr_db, 100, 1 / 3)
    gain_db = off.peak_db() - on.peak_db() + before - on.threshold_db(before, 100, 1 / 3)
    record_property("gain_db", gain_db)
    assert gain_db >= least_gain_db
    assert_clean(off, on)


@pytest.mark.parametrize(
    "settings",
    [
        {"samples_per_symbol": 3, "rolloff": 0.2},
        {"samples_per_symbol": 4, "rolloff": 1},
        {"samples_per_symbol": 8, "fec": "ldpc-1/3"},
        {"waveform": "ofdm", "fft_size": 512, "guard_carriers": 200},
        {"waveform": "ofdm", "cyclic_prefix": 4, "guard_carriers": 4},
        {"waveform": "dft-ofdm", "fft_size": 128, "guard_carriers": 25},
    ],
    ids=str,
)
def test_other_layouts_lose_their_peaks_and_stay_in_their_band(settings):
    off, on = off_and_on("alamouti", **settings)
    assert on.peak_db() < off.peak_db() - (1 if settings.get("rolloff") == 1 else 2)
    assert_clean(off, on)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("fec, snr_db", [("3/4", 27), ("none", 35)])
def test_256qam_still_decodes(waveform, fec, snr_db):
    settings = {"waveform": waveform, "constellation": "256qam", "fec": fec}
    bursts = Bursts("G4", peak_reduction=True, **settings)
    assert bursts.loss(snr_db, 40) == 0


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_level_rises_to_full_scale_and_is_reported(waveform):
    off, on = off_and_on("G4", waveform=waveform, amplitude=0.5)
    assert on.power > 2 * off.power
    assert 0.48 < abs(on.samples.view(np.float32)).max() <= 0.5
    assert on.sender.signal_power() == pytest.approx(on.power, rel=0.04)
    assert sum(on.sender.waveform_power().mean_power) == pytest.approx(on.power, rel=1e-4)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_new_coding_gets_its_own_ceiling(waveform):
    settings = {"waveform": waveform, "peak_reduction": True}
    changed = ostbc.packet_tx("G4", **settings)
    changed.set_constellation("64qam")
    changed.set_fec("3/4")
    changed.send(b"payload")
    expected = transmit("G4", [b"payload"], constellation="64qam", fec="3/4", **settings)
    assert np.array_equal(data_of(drain(changed, 4)), expected)


@given(
    st.sampled_from(["siso", "alamouti", "tarokh3", "G4", "GS", "G8", "TH", "B16"]),
    st.sampled_from(WAVEFORMS),
    st.sampled_from(ostbc.constellations()),
    st.sampled_from(["none", "1/2", "3/4"]),
    st.binary(min_size=1, max_size=300),
    st.sampled_from([2, 5]),
)
def test_any_packet_arrives_in_a_burst_of_the_usual_length(
    code, waveform, constellation, fec, payload, sps
):
    shared = {"waveform": waveform, "samples_per_symbol": sps}
    settings = {"constellation": constellation, "fec": fec, **shared}
    sent = transmit(code, [payload], peak_reduction=True, **settings)
    assert sent.shape[1] == ostbc.packet_tx(code, **settings).burst_samples(len(payload))
    assert max(abs(sent.real).max(), abs(sent.imag).max()) <= 1
    heard = over_air(np.pad(sent, ((0, 0), (0, 500))), snr_db=45)
    assert payloads_of(receive(code, heard, **shared)[0]) == [payload]
