# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc codes"""
import argparse
from pathlib import Path
from typing import Any, Dict, List, Optional

from .. import ostbc_python as core
from .._support.files import refuse_overwriting, write_file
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
_FORMAT_OF_SUFFIX = {".txt": "text", ".m": "text", ".tex": "latex", ".json": "json"}
_LEGEND = """\
The last two columns are the guidelines of Proposition 3: a constant type avoids irrational
coefficients, and a sum of at least twice the order n is needed to avoid zeros."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "code", nargs="?", metavar="NAME", help="show this code, or code file, in full"
    )
    options.add_code_shape(parser)
    options.add_constellation(parser)
    options.add_json(parser)
    parser.add_argument(
        "--export",
        type=str.lower,
        choices=("text", "latex", "json"),
        help="print only the code, as a code file",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write it there; without --export, .txt is text, .tex LaTeX and any other JSON",
    )


def exported(code: Any, form: Optional[str], path: Optional[Path]) -> str:
    by_suffix = _FORMAT_OF_SUFFIX.get(path.suffix.lower() if path else "", "json")
    writers = {"text": code.to_text, "latex": code.to_latex, "json": code.to_json}
    return str(writers[form or by_suffix]())


def _power_figures(code: Any, constellation: Any) -> Dict[str, Optional[float]]:
    names = ("peak_to_average", "average_to_min", "zero_probability")
    try:
        stats = code.power_stats(constellation)
    except ValueError:
        # Too many symbol combinations to count.
        return dict.fromkeys(names)
    return {name: getattr(stats, name) for name in names}


def describe(code: Any, constellation: Any) -> Dict[str, Any]:
    code = code.suited_to(constellation)
    sides = [[round(gain) for gain in side] for side in code.type or ()]
    gains = [gain for side in sides for gain in side]
    return {
        "name": code.name,
        "antennas": code.antennas,
        "slots": code.slots,
        "symbols": code.symbols,
        "rate": code.rate,
        "rotation_deg": code.rotation_deg,
        "constellation": constellation.name,
        **_power_figures(code, constellation),
        "type": sides or None,
        "type_sum": sum(gains) if gains else None,
        "type_is_constant": len(set(gains)) == 1 if gains else None,
        "type_sum_reaches_2n": sum(gains) >= 2 * code.slots if gains else None,
    }


def _yes_no(answer: Optional[bool]) -> str:
    return "NA" if answer is None else "yes" if answer else "no"


def power_cells(entry: Dict[str, Any]) -> List[str]:
    if entry["peak_to_average"] is None:
        return ["NA"] * 3
    return [
        report.ratio(entry["peak_to_average"]),
        report.ratio(entry["average_to_min"]),
        report.percent(entry["zero_probability"]),
    ]


def codeword_cells(code: Any) -> List[List[str]]:
    return [line.split() for line in code.to_text().splitlines()[: code.slots]]


def power_table(entries: List[Dict[str, Any]]) -> str:
    rows = []
    for entry in entries:
        sides = "; ".join(",".join(map(str, side)) for side in entry["type"] or ())
        rows.append(
            (
                entry["name"],
                entry["antennas"],
                f"{entry['symbols']}/{entry['slots']}",
                *power_cells(entry),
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
    in_paper = {name for names in _PAPER_TABLES.values() for name in names}
    others = [name for name in entries if name not in in_paper]
    for title, names in {**_PAPER_TABLES, "Other codes": others}.items():
        print(
            f"{title}, {constellation.name}\n{power_table([entries[name] for name in names])}\n"
        )
    print(_LEGEND)


def _show_code(code: Any, constellation: Any, as_json: bool) -> None:
    entry = describe(code, constellation)
    if as_json:
        return report.print_json({**entry, "codeword": codeword_cells(code)})
    print(f"{code.name}: rows are time slots, columns are antennas\n")
    print(*code.to_text().splitlines()[: code.slots], "", sep="\n")
    for number, angle in enumerate(entry["rotation_deg"], 1):
        if angle:
            print(f"x{number} is rotated by {angle:g} degrees.")
    print(f"With {constellation.name}:\n{power_table([entry])}")
    if entry["peak_to_average"] is None:
        print("There are too many symbol combinations for exact figures; use the power meter.")


def _export(code: Any, args: argparse.Namespace) -> None:
    if args.json:
        raise ValueError("--json describes a code; for a code file use --export json alone")
    text = exported(code, args.export, args.output)
    if not args.output:
        return print(text, end="")
    refuse_overwriting(args.output, [Path(args.code)])
    write_file(args.output, text.encode())


def run(args: argparse.Namespace) -> int:
    constellation = core.constellation(args.constellation)
    if args.code is None:
        if args.antennas or args.rotation or args.export or args.output:
            raise ValueError("--antennas, --rotation, --export and -o need a code's name")
        _show_catalogue(constellation, args.json)
    elif args.export or args.output:
        _export(options.chosen_code(args).suited_to(constellation), args)
    else:
        _show_code(options.chosen_code(args), constellation, args.json)
    return EXIT_OK
