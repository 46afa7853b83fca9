# SPDX-License-Identifier: GPL-3.0-or-later
"""The level at which each fault breaks the link, as the table of docs/robustness.md."""
import math
from typing import Any, Callable, Dict, List, NamedTuple

from gnuradio import ostbc

PACKETS = 40
STEPS = 5
QPSK = {"constellation": "qpsk", "fec": "ldpc-1/2", "snr_db": 20}
QAM64 = {"constellation": "64qam", "fec": "ldpc-3/4", "snr_db": 30}
COLUMNS = [("sc", 1), ("sc", 2), ("ofdm", 1), ("ofdm", 2)]


class Fault(NamedTuple):
    title: str
    settings: Callable[[float], Dict[str, Any]]
    mild: float
    severe: float
    link: Dict[str, Any] = QPSK
    #: Searched in equal ratios, not in equal steps.
    is_geometric: bool = False


FAULTS = [
    Fault("Doppler spread, Hz", lambda hz: {"doppler_hz": hz}, 100, 5000, QPSK, True),
    Fault(
        "Transmit boards apart, Hz", lambda hz: {"tx_cfo_hz": [0, hz]}, 100, 5000, QPSK, True
    ),
    Fault(
        "Receive boards apart, Hz", lambda hz: {"rx_cfo_hz": [0, hz]}, 500, 12000, QPSK, True
    ),
    Fault(
        "Linewidth of each transmit board, Hz",
        lambda hz: {"tx_phase_noise_hz": [hz, hz]},
        20,
        5000,
        QPSK,
        True,
    ),
    Fault("Carrier, dB", lambda db: {"tone_db": db, "tone_hz": 120e3}, 0, 64),
    Fault(
        "QPSK at 25 kBd in the band, dB",
        lambda db: {
            "interferer_db": db,
            "interferer_kind": "qpsk",
            "interferer_hz": 120e3,
            "interferer_bandwidth_hz": 25e3,
        },
        0,
        64,
    ),
    Fault("Noise over the whole band, dB", lambda db: {"interferer_db": db}, -12, 52),
    Fault(
        "Neighbour at 950 kHz, 830 kHz wide, dB",
        lambda db: {"neighbour_db": db, "neighbour_hz": 950e3, "neighbour_bandwidth_hz": 830e3},
        20,
        84,
    ),
    Fault("Impulses, 1000 a second, dB", lambda db: {"impulse_db": db}, 16, 80),
    Fault("Bursts of 200 µs, 100 a second, dB", lambda db: {"noise_burst_db": db}, 0, 64),
    Fault(
        "Gain too high for 100 µs, dB",
        lambda db: {"gain_step_db": db, "gain_step_s": 100e-6},
        8,
        40,
    ),
    Fault(
        "64QAM: jitter of each board, degrees",
        lambda deg: {"tx_jitter_deg": [deg, deg]},
        0,
        16,
        QAM64,
    ),
    Fault("64QAM: LO leakage, dB", lambda db: {"lo_leakage_db": db}, -22, 10, QAM64),
    Fault("64QAM: transmit I/Q image, dB", lambda db: {"tx_iq_image_db": db}, -32, 0, QAM64),
    Fault("64QAM: receive I/Q image, dB", lambda db: {"rx_iq_image_db": db}, -32, 0, QAM64),
    Fault(
        "64QAM: droop at half the sample rate, dB", lambda db: {"droop_db": db}, 8, 40, QAM64
    ),
]


def holds(fault: Fault, level: float, waveform: str, rx: int) -> bool:
    result = ostbc.run_sweep(
        "G4",
        rx_antennas=rx,
        level="packet",
        waveform=waveform,
        packet_bytes=500,
        max_packets=PACKETS,
        errors=10**9,
        workers=1,
        **fault.link,
        **fault.settings(level),
    )
    return bool(result.per[0] <= 0.1)


def breaking_level(fault: Fault, waveform: str, rx: int) -> str:
    if rx == 1 and "rx_cfo_hz" in fault.settings(1):
        return ""
    good, bad = fault.mild, fault.severe
    if holds(fault, bad, waveform, rx):
        return f"over {bad:g}"
    for _ in range(STEPS):
        middle = math.sqrt(good * bad) if fault.is_geometric else (good + bad) / 2
        good, bad = (middle, bad) if holds(fault, middle, waveform, rx) else (good, middle)
    if good == fault.mild and not holds(fault, good, waveform, rx):
        return f"under {good:g}"
    return f"{float(f'{good:.2g}'):g}"


def print_row(cells: List[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    print_row(["Fault", *(f"`{waveform}`, {rx} RX" for waveform, rx in COLUMNS)])
    print("|---" * (len(COLUMNS) + 1) + "|")
    for fault in FAULTS:
        print_row([fault.title, *(breaking_level(fault, *column) for column in COLUMNS)])


if __name__ == "__main__":
    main()
