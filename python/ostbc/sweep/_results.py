# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates with their confidence intervals, as rows and as CSV."""
import csv
import io
import math
from typing import Any, Dict, Sequence, Tuple

from ._batch import Counts
from ._curve import Curve

FORMAT_VERSION = 1
CONFIDENCE = 0.95
_Z = 1.959964

Row = Dict[str, Any]


def wilson_interval(rate: float, samples: float) -> Tuple[float, float]:
    pull = _Z**2 / samples
    spread = math.sqrt(pull * (rate * (1 - rate) + pull / 4))
    low, high = ((rate + pull / 2 + sign * spread) / (1 + pull) for sign in (-1, 1))
    return (low if rate > 0 else 0.0, high if rate < 1 else 1.0)


def bit_error_interval(counts: Counts) -> Tuple[float, float]:
    """A trial's bits fail together, so they count for as many as would vary as much."""
    rate = counts.bit_errors / counts.bits
    scatter = counts.squared_bit_errors - counts.bit_errors**2 / counts.trials
    independent = (
        counts.bits**2 * rate * (1 - rate) / scatter if scatter > 0 else counts.trials
    )
    return wilson_interval(rate, min(max(independent, counts.trials), counts.bits))


def make_row(curve: Curve, snr_db: float, counts: Counts) -> Row:
    ber_low, ber_high = bit_error_interval(counts)
    row = {
        "code": curve.code.name,
        "tx_antennas": curve.code.antennas,
        "rx_antennas": curve.rx_antennas,
        "constellation": curve.constellation,
        "power_limit": curve.power_limit,
        "snr_db": round(snr_db, 6),
        "ebn0_db": round(snr_db - curve.snr_over_ebn0_db, 6) + 0.0,
        "bits": counts.bits,
        "bit_errors": counts.bit_errors,
        "ber": counts.bit_errors / counts.bits,
        "ber_low": ber_low,
        "ber_high": ber_high,
        "theory_ber": curve.theory_ber(snr_db),
    }
    if curve.shared.modem is not None:
        per = counts.failed_trials / counts.trials
        per_low, per_high = wilson_interval(per, counts.trials)
        row.update(packets=counts.trials, packet_errors=counts.failed_trials)
        row.update(per=per, per_low=per_low, per_high=per_high)
    return row


def to_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*rows[0], "format_version"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        # A code file chooses its own name, which a spreadsheet must not take for a formula.
        quote = "'" if row["code"].startswith(tuple("=+-@\t\r")) else ""
        writer.writerow({**row, "code": quote + row["code"], "format_version": FORMAT_VERSION})
    return text.getvalue()
