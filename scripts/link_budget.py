# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of scripts/link-budget. Usage: link_budget.py PICTURE"""
import math
import sys
from functools import lru_cache
from typing import Any, Dict, List, NamedTuple

from gnuradio import ostbc
from matplotlib.figure import Figure
from PIL import Image

PACKET_BYTES = 500
TARGET = 0.1
#: Packets for each step of the search, and for each of the two points that end it.
SEARCH_PACKETS, FINAL_PACKETS = 200, 1200
FINAL_SPAN_DB = 1.2
#: For each number of antennas, an earlier code and the paper's balanced one.
CODES = {1: ("siso", "siso"), 2: ("alamouti", "alamouti"), 4: ("GS", "G4"), 8: ("TH", "G8")}
#: With Okabe and Ito's colours, which colour-blind readers can tell apart.
STEPS = {
    "More amplifiers": "#999999",
    "Lower rate": "#56b4e9",
    "Diversity": "#0072b2",
    "Balance": "#d55e00",
    "Peak reduction": "#e69f00",
    "LDPC": "#009e73",
}


class Link(NamedTuple):
    code: str
    peak_reduction: bool = False
    fec: str = "1/2"
    waveform: str = "sc"
    constellation: str = "qpsk"

    def settings(self) -> Dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if name != "code"}


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def excess_loss(link: Link, snr_db: float, packets: int) -> float:
    """The share of packets lost, in dB over the target."""
    (point,) = ostbc.run_sweep(
        link.code,
        snr_db,
        level="packet",
        power_limit="peak",
        amplifier_backoff_db=0,
        packet_bytes=PACKET_BYTES,
        errors=packets,
        max_packets=packets,
        **link.settings(),
    )
    return decibels(max(point.per, 0.5 / packets) / TARGET)


@lru_cache(maxsize=None)
def snr_needed(link: Link, packets: int = FINAL_PACKETS) -> float:
    """The SNR in dB that one antenna would give at its peak power, when the target is lost."""
    antennas = ostbc.code(link.code).antennas
    # Near a tenth, the loss falls by 1 dB for each dB with one antenna, and by 5 with eight.
    snr_db, slope = 6 + 10 / antennas, antennas**0.8
    for _ in range(12):
        step_db = excess_loss(link, snr_db, SEARCH_PACKETS) / slope
        snr_db += step_db
        if abs(step_db) < FINAL_SPAN_DB / 2:
            break
    else:
        raise RuntimeError(f"no SNR was found at which {link} loses {TARGET}")
    low_db = snr_db - FINAL_SPAN_DB / 2
    low, high = (excess_loss(link, at, packets) for at in (low_db, low_db + FINAL_SPAN_DB))
    return low_db + FINAL_SPAN_DB * low / (low - high) - decibels(antennas)


def throughput(link: Link) -> float:
    """Payload bits for each symbol period of a burst."""
    sender = ostbc.packet_tx(link.code, padding_samples=0, **link.settings())
    return float(
        8 * PACKET_BYTES * sender.samples_per_symbol() / sender.burst_samples(PACKET_BYTES)
    )


def gains(antennas: int) -> List[float]:
    """What each of STEPS adds to those before it."""
    earlier, balanced = CODES[antennas]
    links = [Link("siso"), Link(earlier), Link(balanced), Link(balanced, True)]
    needs = [snr_needed(link) for link in (*links, Link(balanced, True, "ldpc-1/2"))]
    of_code, *later = (before - after for before, after in zip(needs, needs[1:]))
    of_power, of_rate = decibels(antennas), decibels(1 / ostbc.code(earlier).rate)
    return [of_power, of_rate, of_code - of_power - of_rate, *later]


def print_row(*cells: Any) -> None:
    texts = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def print_tables() -> None:
    print(f"One antenna needs {snr_needed(Link('siso')):.1f} dB.\n")
    print_row("Antennas", "Code", *STEPS, "Total", "Bits per symbol")
    for antennas, (_, code) in CODES.items():
        bits = throughput(Link(code, True, "ldpc-1/2"))
        print_row(antennas, code, *gains(antennas), sum(gains(antennas)), f"{bits:.2f}")

    print()
    print_row("Code", "Waveform", "Plain", "With peak reduction")
    rivals = [(code, "sc") for code in ("GS", "TJC", "G4", "TH", "G8")]
    for code, waveform in (*rivals, ("TH", "ofdm"), ("G8", "ofdm")):
        needs = (snr_needed(Link(code, on, "1/2", waveform)) for on in (False, True))
        print_row(code, waveform, *needs)

    print()
    print_row("Code", "Constellation", "FEC", "Bits per symbol", "SNR needed")
    for link in (
        Link("alamouti", True, "ldpc-1/2"),
        Link("TJC", True, "ldpc-2/3"),
        Link("G8", True, "ldpc-1/2", constellation="16qam"),
    ):
        bits = throughput(link)
        print_row(link.code, link.constellation, link.fec, f"{bits:.2f}", snr_needed(link))


def draw(path: str) -> None:
    """A waterfall for each number of antennas: every step starts where the last one ended."""
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    axes = figure.subplots()
    width = 0.9 / len(STEPS)
    for group, antennas in enumerate(CODES):
        reached = 0.0
        for place, ((name, colour), gain) in enumerate(zip(STEPS.items(), gains(antennas))):
            x = group + (place - (len(STEPS) - 1) / 2) * width
            axes.bar(x, gain, width, reached, color=colour, label=None if group else name)
            if abs(gain) >= 0.05:
                top = max(reached, reached + gain) + 0.2
                axes.text(x, top, f"{gain:+.1f}", ha="center", fontsize="x-small")
            reached += gain
    labels = [f"{n}: {code}\n{sum(gains(n)):.1f} dB in all" for n, (_, code) in CODES.items()]
    axes.set_xticks(range(len(CODES)), labels)
    axes.set_xlabel("transmit antennas")
    axes.set_ylabel("more path loss than one plain antenna bears (dB)")
    axes.use_sticky_edges = False
    axes.margins(0.02, 0.06)
    axes.set_ylim(bottom=0)
    axes.set_axisbelow(True)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(loc="upper left")
    axes.set_title(
        f"Equal peak power per antenna: {PACKET_BYTES} bytes of QPSK, single carrier, "
        "Rayleigh fading, 1 RX, a tenth lost",
        fontsize="medium",
    )
    figure.savefig(path, dpi=100)
    # A palette makes the picture a third of the size.
    picture = Image.open(path).convert("RGB").quantize(128, dither=Image.Dither.NONE)
    picture.save(path, optimize=True)


if __name__ == "__main__":
    print_tables()
    draw(sys.argv[1])
