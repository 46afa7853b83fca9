# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of scripts/figures. Usage: figures.py OSTBC REPOSITORY"""
import importlib
import json
import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, Dict, List

import numpy as np
from gnuradio import ostbc
from gnuradio.ostbc.sweep import _plots as plots
from gnuradio.ostbc.sweep._curve import Conditions, Curve, decibels
from PIL import Image
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication

COMMAND, ROOT = sys.argv[1], Path(sys.argv[2])
EIGHT, FOUR = "G8,TH,TS", "G4,GS,TJC"
SYMBOLS = "--power-limit average,peak --errors 20k --max-bits 200M"
MODEM = "--level packet --power-limit average,peak --amplifier 0 --errors 400 --max-packets 2k"

Rows = List[Dict[str, Any]]


def publish(name: str) -> None:
    """A palette makes these pictures a third of the size."""
    picture = Image.open(name).convert("RGB").quantize(128, dither=Image.Dither.NONE)
    picture.save(ROOT / "docs" / "images" / name, optimize=True)


def sweep(options: str) -> Rows:
    command = [COMMAND, "ber", *options.split(), "--json", "--checkpoint", "sweeps"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return list(json.loads(output)["points"])


def snr_needed(rows: Rows, code: str, limit: str, rate: str, level: float) -> float:
    curve = [r for r in rows if (r["code"], r["power_limit"]) == (code, limit) and r[rate] > 0]
    depths = [-math.log(row[rate]) for row in curve]
    snrs = [row["snr_db"] for row in curve]
    return float(np.interp(-math.log(level), depths, snrs, left=math.nan, right=math.nan))


def print_snr_table(symbols: Rows, packets: Rows) -> None:
    for code in f"{EIGHT},{FOUR}".split(","):
        cells = [code]
        for limit in ("average", "peak"):
            cells.append(f"{snr_needed(symbols, code, limit, 'ber', 1e-3):.2f}")
        for limit in ("average", "peak"):
            cells.append(f"{snr_needed(packets, code, limit, 'per', 0.1):.1f}")
        print(f"| {' | '.join(cells)} |")


def print_power_table() -> None:
    band_edge = (1 + ostbc.modem_config().rolloff) / 2
    for name in f"{EIGHT},{FOUR}".split(","):
        code, modem = ostbc.code(name), Conditions({}, {}, packet_bytes=500, backoff_db=3)
        _, _, frequencies, density_db = plots.amplified(
            Curve(code, "qpsk", 1, "average", modem)
        )
        density = 10 ** (density_db / 10)
        ratios = (
            code.power_stats().peak_to_average,
            Curve(code, "qpsk", 1, "peak", modem).headroom,
            density[abs(frequencies) > band_edge].sum() / density.sum(),
        )
        print(f"| {name} | {' | '.join(f'{abs(decibels(ratio)):.1f}' for ratio in ratios)} |")


def screenshot(example: str) -> None:
    subprocess.run(
        ["grcc", ROOT / "examples" / f"{example}.grc"], check=True, capture_output=True
    )
    sys.path.insert(0, os.getcwd())
    application = QApplication([])
    graph = getattr(importlib.import_module(example), example)()
    graph.start()
    graph.resize(960, 680)
    graph.show()
    QTimer.singleShot(3000, lambda: application.exit())
    application.exec()
    graph.grab().save(f"{example}.png")
    graph.stop()
    graph.wait()


def main() -> None:
    symbols = sweep(f"--code {EIGHT} --snr 0:16:1 {SYMBOLS} --plot eight_antennas.png")
    symbols += sweep(f"--code {FOUR} --snr 4:22:1 {SYMBOLS} --plot four_antennas.png")
    packets = sweep(f"--code {EIGHT} --snr 2:11:1.5 {MODEM} --plot modem.png")
    packets += sweep(f"--code {FOUR} --snr 6.5:14:1.5 {MODEM}")
    sweep(
        f"--code {EIGHT},{FOUR} --level packet --amplifier 3 --snr 20 --max-packets 1 "
        "--power-plot amplifier.png"
    )
    screenshot("g8_beside_th")
    for name in ("eight_antennas", "four_antennas", "modem", "amplifier", "g8_beside_th"):
        publish(f"{name}.png")
    print_snr_table(symbols, packets)
    print()
    print_power_table()
    # Kept, it would give old results after a change to the modem.
    os.remove("sweeps")


if __name__ == "__main__":
    main()
