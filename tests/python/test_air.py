# SPDX-License-Identifier: GPL-3.0-or-later
"""The levels that the link must withstand, through a channel that shares nothing with ours."""
import runpy

import pytest
from support import ROOT

AIR = ROOT.parent / "shared" / "field" / "air.py"
pytestmark = pytest.mark.skipif(
    not AIR.exists(), reason="the independent channel is not beside the repository"
)

WAVEFORMS = ["sc", "ofdm", "dft-ofdm"]
DENSE = {"constellation": "64qam", "snr_db": 30}
CASES = [
    *(
        (code, 1, ("jakes", hz), {"waveform": waveform, "rate": 5e6, "snr_db": snr_db})
        for code, hz in [("G8", 200), ("G4", 300), ("alamouti", 500)]
        for waveform in WAVEFORMS[1:]
        for snr_db in (20, 35)
    ),
    ("G8", 1, ("jakes", 300), {}),
    ("G8", 2, ("jakes", 500), {}),
    *(
        (code, rx, fault, {"waveform": waveform, **more})
        for waveform in WAVEFORMS
        for codes, rx, fault, more in [
            ("G4 G8", 1, ("frequency_spread", 100), {}),
            ("G4 G8", 2, ("frequency_spread", 1000, 2, "rx"), {}),
            ("G4 G8", 1, ("phase_walk", 30), {}),
            ("G4 G8", 2, ("phase_jitter", 3), DENSE),
            ("G4", 1, ("tone", 15), {}),
            ("G4", 2, ("co_channel", 15), {}),
            ("G4", 2, ("neighbour", 40, 1.15), {}),
            ("G4", 2, ("impulses", 35), {}),
            ("G4", 2, ("burst", 20), {}),
            ("G4", 2, ("gain_settling", 15, 10e-6, True), {}),
            ("G4", 2, ("lo_leakage", -10), DENSE),
            ("G4", 2, ("cic_droop", 0), DENSE),
        ]
        for code in codes.split()
    ),
]


@pytest.fixture(scope="module")
def air():
    return runpy.run_path(str(AIR))


@pytest.mark.parametrize("family", ["", "ldpc-"])
@pytest.mark.parametrize("code, rx, fault, settings", CASES, ids=str)
def test_at_most_a_tenth_is_lost(air, code, rx, fault, settings, family):
    fec = family + ("3/4" if "constellation" in settings else "1/2")
    effect = air[fault[0]](*fault[1:])
    assert air["loss"](code, rx, effect, fec=fec, packets=20, **settings) <= 0.1
