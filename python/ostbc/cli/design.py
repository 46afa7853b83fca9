# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc design"""
import argparse
import math
from pathlib import Path
from typing import Any, Dict, Optional, Tuple

import numpy as np

from .. import ostbc_python as core
from .._support.files import PendingFile
from . import codes, numbers, options, report
from .status import EXIT_OK

_BAR_STEPS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--antennas",
        type=numbers.whole(1, options.MOST_ANTENNAS),
        required=True,
        metavar="N",
        help="transmit antennas",
    )
    options.add_constellation(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a code file; .txt is text, .tex LaTeX and any other JSON (default: print it)",
    )
    parser.add_argument(
        "--integer", action="store_true", help="only coefficients of 0, +-1 and +-j"
    )
    parser.add_argument(
        "--starts",
        type=numbers.whole(0, 1_000_000),
        metavar="N",
        help="random starting points to try (default: to suit the size)",
    )
    parser.add_argument(
        "--max-dip",
        type=numbers.decibels,
        default=3.0,
        metavar="DB",
        help="how far average/minimum power may exceed the constellation's own "
        "(default 3; inf for any)",
    )
    options.add_seed(parser)
    options.add_json(parser)


def _is_integer(code: Any) -> bool:
    return bool(np.isin(np.round([code.A, code.B], 9), [0, 1, -1, 1j, -1j]).all())


def _best_in_catalogue(
    found: Any, constellation: Any, integer: bool
) -> Optional[Dict[str, Any]]:
    """With enough antennas: the highest rate, then no zeros, then the lowest peak."""

    def rank(entry: Dict[str, Any]) -> Tuple[float, bool, float]:
        return (
            -entry["rate"],
            math.isinf(entry["average_to_min"]),
            round(entry["peak_to_average"], 4),
        )

    rivals = [
        codes.describe(code.with_antennas(found.antennas), constellation)
        for code in map(core.code, core.codes())
        if code.antennas >= found.antennas and (_is_integer(code) or not integer)
    ]
    return min(rivals, key=rank) if rivals else None


def _search(args: argparse.Namespace, constellation: Any) -> Any:
    with report.progress_bar(_BAR_STEPS, "%") as bar:
        return core.design(
            args.antennas,
            constellation,
            args.seed,
            integer=args.integer,
            starts=args.starts,
            max_dip_db=args.max_dip,
            progress=lambda done: bar.update(_BAR_STEPS * done - bar.n),
        )


def run(args: argparse.Namespace) -> int:
    constellation = core.constellation(args.constellation)
    # Opened first, so that a wrong path does not cost a search.
    with PendingFile(args.output) as output:
        code = _search(args, constellation)
        output.stream.write(codes.exported(code, None, args.output).encode())
        output.commit()
    found = codes.describe(code, constellation)
    rival = _best_in_catalogue(code, constellation, args.integer)
    if args.json:
        found["codeword"] = codes.codeword_cells(code)
        report.print_json({"seed": args.seed, "designed": found, "catalogue": rival})
        return EXIT_OK
    if not args.output:
        print(code.to_text())
    rows = [
        (
            entry["name"],
            entry["antennas"],
            f"{entry['symbols']}/{entry['slots']}",
            *codes.power_cells(entry),
        )
        for entry in filter(None, (found, rival))
    ]
    print(f"With {constellation.name}:")
    print(report.table(("code", "antennas", "rate", "peak/ave", "ave/min", "zeros"), rows))
    if not rival:
        kind = "integer code" if args.integer else "code"
        print(f"The catalogue has no {kind} for {args.antennas} antennas.")
    return EXIT_OK
