# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc codes"""
import argparse
from typing import Any, Dict, List, Optional

from .. import ostbc_python as core
from . import options, report
from .status import EXIT_OK

_PAPER_TABLES = {
    "Table 1: eight antennas": ["TH", "TS", "G8"],
    "Table 2: four antennas": ["TJC", "GS", "GS-PB1", "GS-PB2", "G4"],
}
_HEADER = (
    "code",
    "antennas",
    "rate",
    "peak/ave",
    "ave/min",
    "zeros",
    "type",
    "sum",
    "constant",
    "sum>=2n",
)
_LEGEND = """The last two columns are the guidelines of Proposition 3: a constant type avoids irrational
coefficients, and a sum of at least twice the order n is needed to avoid zeros."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", nargs="?", metavar="NAME", help="show this code in full")
    options.add_code_shape(parser)
    options.add_constellation(parser)
    options.add_json(parser)


def describe(code: Any, constellation: Any) -> Dict[str, Any]:
    code = code.suited_to(constellation)
    stats = code.power_stats(constellation)
    sides = [[round(gain) for gain in side] for side in code.type or ()]
    gains = sum(sides, [])
    return {
        "name": code.name,
        "antennas": code.antennas,
        "slots": code.slots,
        "symbols": code.symbols,
        "rate": code.rate,
        "rotation_deg": code.rotation_deg,
        "constellation": constellation.name,
        "peak_to_average": stats.peak_to_average,
        "average_to_min": stats.average_to_min,
        "zero_probability": stats.zero_probability,
        "type": sides or None,
        "type_sum": sum(gains) if gains else None,
        "type_is_constant": len(set(gains)) == 1 if gains else None,
        "type_sum_reaches_2n": sum(gains) >= 2 * code.slots if gains else None,
    }


def _yes_no(answer: Optional[bool]) -> str:
    return "NA" if answer is None else "yes" if answer else "no"


def power_table(entries: List[Dict[str, Any]]) -> str:
    rows = []
    for entry in entries:
        sides = "; ".join(",".join(map(str, side)) for side in entry["type"] or ())
        rows.append(
            (
                entry["name"],
                entry["antennas"],
                f"{entry['symbols']}/{entry['slots']}",
                report.ratio(entry["peak_to_average"]),
                report.ratio(entry["average_to_min"]),
                report.percent(entry["zero_probability"]),
                f"({sides})" if sides else "NA",
                entry["type_sum"] or "NA",
                _yes_no(entry["type_is_constant"]),
                _yes_no(entry["type_sum_reaches_2n"]),
            )
        )
    return report.table(_HEADER, rows)


def _show_catalogue(constellation: Any, as_json: bool) -> None:
    entries = {name: describe(core.code(name), constellation) for name in core.codes()}
    if as_json:
        return report.print_json({"codes": list(entries.values())})
    in_paper = sum(_PAPER_TABLES.values(), [])
    others = [name for name in entries if name not in in_paper]
    for title, names in {**_PAPER_TABLES, "Other codes": others}.items():
        print(
            f"{title}, {constellation.name}\n{power_table([entries[name] for name in names])}\n"
        )
    print(_LEGEND)


def _show_code(code: Any, constellation: Any, as_json: bool) -> None:
    entry = describe(code, constellation)
    if as_json:
        codeword = [line.split() for line in code.to_text().splitlines()]
        return report.print_json({**entry, "codeword": codeword})
    print(f"{code.name}: rows are time slots, columns are antennas\n\n{code.to_text()}")
    for number, angle in enumerate(entry["rotation_deg"], 1):
        if angle:
            print(f"x{number} is rotated by {angle:g} degrees.")
    print(f"With {constellation.name}:\n{power_table([entry])}")


def run(args: argparse.Namespace) -> int:
    constellation = core.constellation(args.constellation)
    if args.code is not None:
        _show_code(options.chosen_code(args), constellation, args.json)
    elif args.antennas or args.rotation:
        raise ValueError("--antennas and --rotation need a code's name")
    else:
        _show_catalogue(constellation, args.json)
    return EXIT_OK
