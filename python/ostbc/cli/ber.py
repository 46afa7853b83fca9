# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc ber"""
import argparse
import hashlib
import importlib.util
import math
import os
import sys
from pathlib import Path
from typing import Any, Dict, List, Sequence

from tqdm import tqdm

from .. import ostbc_python as core
from ..sweep import _plan as plan, _results as results, _runner as runner, _workers as workers
from ..sweep._checkpoint import Checkpoint
from ..sweep._curve import Conditions
from .._settings import MODEM
from .._support.files import PendingFile, refuse_overwriting, write_file
from . import ber_options, channel_options, modem_options, report
from .status import EXIT_OK

add_arguments = ber_options.add_arguments

_PACKET_OPTIONS = (
    *(name for name, setting in MODEM.items() if setting.option),
    "rate",
    "receiver",
    "packet_bytes",
    "max_packets",
)


def _conditions(args: argparse.Namespace) -> Conditions:
    channel = channel_options.channel_config(args)
    if args.amplifier is not None and math.isfinite(channel.amplifier_saturation):
        raise ValueError("give --amplifier or --saturation, not both")
    packet_only = [name for name in _PACKET_OPTIONS if getattr(args, name, None) is not None]
    packet_only += plan.needing_packets(channel)
    if args.level == "symbol" and packet_only:
        raise ValueError(f"the setting {packet_only[0]} needs --level packet")
    modem = None
    if args.level == "packet" or packet_only:
        modem = modem_options.modem_config(args, ideal=args.receiver == "ideal")
    return plan.conditions(channel, modem, args.packet_bytes, args.amplifier)


def _checkpoint(args: argparse.Namespace, points: Sequence[runner.Point]) -> Checkpoint:
    """The one asked for, or one beside the output, or one in the user's cache."""
    if args.checkpoint:
        return Checkpoint(args.checkpoint)
    output = args.output or args.plot
    if output and (output.is_file() or not output.exists()):
        return Checkpoint(Path(f"{output.resolve()}.resume"))
    name = hashlib.sha256(" ".join(point.key for point in points).encode()).hexdigest()[:24]
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gr-ostbc"
        folder.mkdir(parents=True, exist_ok=True)
        return Checkpoint(folder / f"{name}.resume")
    except (OSError, RuntimeError) as error:
        print(f"this sweep cannot be resumed: {error}", file=sys.stderr)
        return Checkpoint(None)


def _sweep(
    args: argparse.Namespace, points: Sequence[runner.Point], checkpoint: Checkpoint
) -> None:
    if resumed := runner.resume(points, checkpoint):
        print(f"resuming with {resumed} batches from {checkpoint.path}", file=sys.stderr)
    pool = workers.open_workers(args.workers, args.scheduler)
    interval = 0.2 if sys.stderr.isatty() else 5
    layout = "{percentage:3.0f}%|{bar}| {n:.1f} of {total} points [{elapsed}]"
    try:
        with pool as team, tqdm(
            total=len(points),
            bar_format=layout,
            leave=False,
            mininterval=interval,
            miniters=0,
            delay=interval,
        ) as bar:
            runner.run(
                points, team, checkpoint, lambda done: bar.update(min(done, bar.total) - bar.n)
            )
    except KeyboardInterrupt:
        if not checkpoint.path:
            raise
        raise RuntimeError(
            f"interrupted; the same command resumes from {checkpoint.path}"
        ) from None


def _table(rows: Sequence[results.Row]) -> str:
    def rate(row: results.Row, name: str) -> List[str]:
        return [f"{row[name]:.3e}", f"{row[name + '_low']:.2e} to {row[name + '_high']:.2e}"]

    def cells(row: results.Row) -> Dict[str, Any]:
        shown = {"code": row["code"], "rx": row["rx_antennas"], "points": row["constellation"]}
        shown.update({"limit": row["power_limit"], "SNR": f"{row['snr_db']:.2f}"})
        shown["Eb/N0"] = f"{row['ebn0_db']:.2f}"
        if "per" in row:
            shown.update(packets=row["packets"], lost=row["packet_errors"])
            shown.update(
                zip(("PER", "95% interval"), rate(row, "per")), BER=f"{row['ber']:.3e}"
            )
        else:
            shown.update(bits=row["bits"], errors=row["bit_errors"])
            shown.update(zip(("BER", "95% interval"), rate(row, "ber")))
        if row["theory_ber"] is not None:
            shown["theory"] = f"{row['theory_ber']:.3e}"
        return shown

    return report.table(list(cells(rows[0])), [list(cells(row).values()) for row in rows])


def _document(shared: Conditions, rows: Sequence[results.Row]) -> Dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return [value.real, value.imag] if isinstance(value, complex) else value

    document = {
        "format_version": results.FORMAT_VERSION,
        "level": "symbol" if shared.modem is None else "packet",
        "seed": shared.seed,
        "confidence": results.CONFIDENCE,
        "channel": {name: plain(value) for name, value in shared.channel.items()},
        "amplifier_backoff_db": shared.backoff_db,
    }
    if shared.modem is not None:
        modem = core.modem_config(**shared.modem)
        # Beyond these, only what was changed.
        fields = (*modem_options.WAVEFORM_FIELDS, "fec", "ideal", *shared.modem)
        document["modem"] = {name: getattr(modem, name) for name in fields}
        document["packet_bytes"] = shared.packet_bytes
    return {**document, "points": list(rows)}


def _check_outputs(args: argparse.Namespace) -> None:
    paths = [
        path for path in (args.output, args.plot, args.power_plot, args.checkpoint) if path
    ]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("two outputs have the same path")
    for path in paths:
        refuse_overwriting(path, [Path(name) for name in args.code if name not in core.codes()])
        # Finds a wrong path now, not after hours of work.
        with PendingFile(path):
            pass
    if (args.plot or args.power_plot) and not importlib.util.find_spec("matplotlib"):
        raise RuntimeError("plots need matplotlib: install python3-matplotlib")


def _kind(path: Path) -> str:
    return path.suffix[1:].lower()


def _present(args: argparse.Namespace, shared: Conditions, found: plan.Results) -> None:
    rows = [row for _, curve_rows in found for row in curve_rows]
    document = _document(shared, rows)
    if args.output:
        is_json = _kind(args.output) == "json"
        text = report.to_json(document) + "\n" if is_json else results.to_csv(rows)
        write_file(args.output, text.encode())
    if args.plot or args.power_plot:
        from ..sweep import _plots as plots
    if args.plot:
        figure = plots.error_rates(found, "ebn0_db" if args.ebn0 else "snr_db")
        write_file(args.plot, plots.to_bytes(figure, _kind(args.plot)))
    if args.power_plot:
        figure = plots.power([curve for curve, _ in found])
        write_file(args.power_plot, plots.to_bytes(figure, _kind(args.power_plot)))
    print(report.to_json(document) if args.json else _table(rows))


def run(args: argparse.Namespace) -> int:
    axes = plan.Axes(
        [core.code(name, args.antennas, args.rotation) for name in args.code],
        args.constellations,
        args.rx,
        args.power_limit,
        args.ebn0 or args.snr or plan.DEFAULT_SNR_DB,
        is_ebn0=bool(args.ebn0),
    )
    shared = _conditions(args)
    _check_outputs(args)
    sweep = plan.Plan(axes, shared, plan.Stop(args.errors, args.max_bits, args.max_packets))
    with _checkpoint(args, sweep.points) as checkpoint:
        _sweep(args, sweep.points, checkpoint)
        _present(args, shared, sweep.results())
        if not args.checkpoint:
            checkpoint.discard()
    return EXIT_OK
