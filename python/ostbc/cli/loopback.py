# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc loopback"""
import argparse
import time
from pathlib import Path

from .. import ostbc_python as core
from .._files import PendingFile, refuse_overwriting, size_of
from .._flowgraph import run_flowgraph
from .._unframed import UnframedLink
from . import numbers, options, report
from .payload import open_payload
from .status import EXIT_FAILED, EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="default: a built-in payload"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="keep what arrives")
    options.add_code(parser)
    options.add_constellation(parser)
    parser.add_argument("--rx", type=numbers.whole(1, options.MOST_ANTENNAS), default=2)
    parser.add_argument("--snr", type=numbers.decibels, default=20.0)
    parser.add_argument("--backend", type=str.lower, choices=("simd", "volk"), default="simd")
    options.add_seed(parser)


def run(args: argparse.Namespace) -> int:
    refuse_overwriting(args.output, [args.file])
    constellation = core.constellation(args.constellation)
    code = options.chosen_code(args).suited_to(constellation)
    channel = core.channel_config(
        fading="rayleigh", snr_db=args.snr, seed=args.seed, block_length=128 * code.slots
    )
    with open_payload(args.file, args.seed) as source, PendingFile(args.output) as output:
        link = UnframedLink(
            source,
            size_of(source),
            output.stream,
            code,
            constellation,
            args.rx,
            channel,
            args.backend,
        )
        started = time.monotonic()
        with report.progress_bar(link.size, "B") as bar:
            run_flowgraph(link.graph, lambda: bar.update(link.received - bar.n))
        if link.error:
            raise link.error
        rate = report.with_prefix(8 * link.size / (time.monotonic() - started), "bit/s")
        print(f"{link.bit_errors} bit errors, {rate}, back end {args.backend}")
        print(report.power_table(link.meter.totals()))
        if link.bit_errors:
            output.keep_as_partial()
            return EXIT_FAILED
        output.commit()
    return EXIT_OK
