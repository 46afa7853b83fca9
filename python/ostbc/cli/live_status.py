# SPDX-License-Identifier: GPL-3.0-or-later
"""What the operator of a radio sees: a status now and then, and a summary."""
import argparse
import math
import sys
from typing import Any, Dict, List, Sequence

from . import numbers, options, outcome, report

Document = Dict[str, Any]

#: Of the JSON lines and of the summary.
FORMAT_VERSION = 1

_TROUBLES = {
    "underflows": "underflows",
    "late_bursts": "late",
    "sequence_errors": "sequence errors",
    "overflows": "overflows",
    "tx_clipped_samples": "clipped as sent",
    "rx_clipped_samples": "clipped as received",
}
_CAUSES = {
    "not_sent": "not sent whole",
    "overflow": "in overflows",
    "damaged": "damaged",
    "not_detected": "not detected",
}


def add_duration(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--duration", type=numbers.seconds, metavar="S", help=text)


def check_duration(args: argparse.Namespace) -> None:
    if args.duration is not None and args.duration <= 0:
        raise ValueError(f"--duration must be above 0, not {args.duration:g}")


def add_options(parser: argparse.ArgumentParser, duration_help: str) -> None:
    add_duration(parser, duration_help)
    parser.add_argument(
        "--status-interval",
        type=numbers.seconds,
        metavar="S",
        help="between status lines; 0 for none (default 1)",
    )
    parser.add_argument(
        "--json-lines",
        action="store_true",
        help="each status, and then the summary, as a line of JSON on standard output",
    )
    options.add_json(parser)


def check_options(args: argparse.Namespace) -> None:
    if args.json and args.json_lines:
        raise ValueError("give --json for one document, or --json-lines for a line a status")
    check_duration(args)
    if args.status_interval is not None and args.status_interval < 0:
        raise ValueError(f"--status-interval must be 0 or more, not {args.status_interval:g}")


def _levels(levels: Sequence[float]) -> str:
    return " ".join(f"{round(level, 1) + 0.0:+.1f}" for level in levels)


def _packets(status: Document) -> str:
    names = (
        ("sent", "received", "lost") if "packets_lost" in status else ("sent", "acknowledged")
    )
    return ", ".join(f"{status[f'packets_{n}']} {n}" for n in names if f"packets_{n}" in status)


def _signal(status: Document) -> List[str]:
    if not math.isfinite(status.get("snr_db", math.nan)):
        levels = status.get("level_dbfs")
        return [f"no signal, level {max(levels):.0f} dBFS"] if levels else []
    return [f"SNR {status['snr_db']:.1f} dB", f"offset {round(status['cfo_hz'])} Hz"]


def _status_text(status: Document) -> str:
    parts = [_packets(status), report.with_prefix(status["goodput_bps"], "bit/s")]
    parts += _signal(status)
    parts += [f"{status[key]} {name}" for key, name in _TROUBLES.items() if status.get(key)]
    text = f"{status['time_s']:7.1f} s  {', '.join(parts)}"
    sides = [
        side for side in ("sent", "received") if len(status.get(f"{side}_balance_db", "")) > 1
    ]
    balance = [f"{side} {_levels(status[f'{side}_balance_db'])}" for side in sides]
    balance += [
        f"antenna {weak['antenna']} is WEAK" for weak in status.get("weak_antennas", [])
    ]
    rows = {
        "dB": " | ".join(balance),
        **outcome.air_rows(status),
        "repair": outcome.repair_text(status),
        "datagrams": outcome.datagram_text(status),
        "refused": outcome.refused_text(status),
    }
    return text + "".join(f"\n{name:>9}  {row}" for name, row in rows.items() if row)


def show_status(args: argparse.Namespace, status: Document) -> None:
    if args.json_lines:
        report.print_json(
            {"type": "status", "version": FORMAT_VERSION, **status}, one_line=True
        )
    else:
        print(_status_text(status), file=sys.stderr, flush=True)


def _radio_text(radio: Document) -> str:
    boards = f"{radio['boards']} boards in step" if radio["boards"] > 1 else "1 board"
    gains = (
        dict.fromkeys(radio["gain_db"]) if len(set(radio["gain_db"])) == 1 else radio["gain_db"]
    )
    return (
        f"{radio['model']}, {boards}, channels {','.join(map(str, radio['channels']))}, "
        f"{radio['freq_hz'] / 1e6:.10g} MHz, "
        f"{report.with_prefix(radio['sample_rate'], 'S/s')}, "
        f"gain {','.join(f'{gain:g}' for gain in gains)} dB"
    )


def _balance_text(summary: Document) -> List[str]:
    columns = {
        f"{side} dB": summary[f"{side}_balance_db"]
        for side in ("sent", "received")
        if len(summary.get(f"{side}_balance_db", "")) > 1
    }
    if not columns:
        return []
    rows = [(n, *_levels(levels).split()) for n, levels in enumerate(zip(*columns.values()))]
    lines = ["", report.table(("antenna", *columns), rows)]
    lines += [
        f"antenna {weak['antenna']} arrives {-weak['level_db']:.1f} dB weak: check its cable, "
        "connector and amplifier"
        for weak in summary.get("weak_antennas", [])
    ]
    trims = summary.get("suggested_trim_db", [])
    if trims and any(abs(level) >= 1 for level in summary["received_balance_db"]):
        lines.append(f"to even out this channel: --trim {','.join(f'{t:g}' for t in trims)}")
    return lines


def _summary_text(summary: Document) -> str:
    causes = [f"{n} {_CAUSES[cause]}" for cause, n in summary.get("lost_to", {}).items() if n]
    rows = {
        side: _radio_text(summary[side])
        for side in ("transmitter", "receiver")
        if side in summary
    }
    rows["modem"] = f"{summary['code']}, {summary['waveform']}"
    rows["packets"] = _packets(summary) + (f" ({', '.join(causes)})" if causes else "")
    goodput = report.with_prefix(summary["goodput_bps"], "bit/s")
    rows["goodput"] = f"{goodput} over {summary['time_s']:.1f} s"
    rows["signal"] = ", ".join(_signal(summary))
    rows.update(outcome.air_rows(summary))
    rows["radio"] = ", ".join(
        f"{summary[key]} {name}" for key, name in _TROUBLES.items() if key in summary
    )
    rows.update(outcome.transport_rows(summary))
    if summary.get("intact") and outcome.is_one_file(summary):
        rows["file"] = f"{summary['bytes']} bytes, identical to what was sent"
    rows["recording"] = summary.get("recording") or ""
    return "\n".join(outcome.rows_text(rows) + _balance_text(summary))


def show_summary(args: argparse.Namespace, summary: Document) -> None:
    if args.json or args.json_lines:
        document = {"type": "summary", "version": FORMAT_VERSION, **summary}
        report.print_json(document, one_line=args.json_lines)
    else:
        print(_summary_text(summary))
