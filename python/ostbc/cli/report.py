# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables, JSON and progress bars."""
import json
import math
import sys
from typing import Any, Dict, Optional, Sequence

from tqdm import tqdm


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in cells
    )


def ratio(value: float) -> str:
    return "inf" if math.isinf(value) else f"{value:.3f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def with_prefix(value: float, unit: str) -> str:
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.4g} {unit}"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(document: Dict[str, Any], one_line: bool = False) -> str:
    """JSON has no infinity, so it is written as null."""
    return json.dumps(_finite(document), indent=None if one_line else 2)


def print_json(document: Dict[str, Any], one_line: bool = False) -> None:
    print(to_json(document, one_line), flush=True)


def progress_bar(total: Optional[int], unit: str) -> tqdm:
    # A log gets an occasional line, not a line per redraw.
    interval = 0.1 if sys.stderr.isatty() else 5
    return tqdm(
        total=total,
        unit=unit,
        unit_scale=True,
        leave=False,
        mininterval=interval,
        delay=interval,
    )


def power_document(power: Any) -> Dict[str, Any]:
    fields = ("mean_power", "peak_to_average", "average_to_min", "zero_probability", "clipped")
    return {name: getattr(power, name) for name in (*fields, "imbalance_db")}


def power_table(power: Any) -> str:
    columns = zip(
        power.mean_power,
        power.peak_to_average,
        power.average_to_min,
        power.zero_probability,
        power.clipped,
    )
    rows = [
        (antenna, f"{mean:.4f}", ratio(peak), ratio(least), percent(zeros), clipped)
        for antenna, (mean, peak, least, zeros, clipped) in enumerate(columns)
    ]
    header = ("antenna", "mean power", "peak/ave", "ave/min", "zeros", "clipped")
    return f"{table(header, rows)}\nimbalance {power.imbalance_db:.2f} dB"
