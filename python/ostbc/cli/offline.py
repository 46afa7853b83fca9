# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending without a radio, into the simulated channel or a recording."""
import argparse
import math
import time
from typing import Any, Callable, Iterator, Optional

from gnuradio import gr

from .._link.packets import Feeder
from .._link.sources import Pace, Source, StreamSource
from .._link.transfer import Reception
from .._support.flowgraph import run_flowgraph
from . import outcome, report
from .interrupts import Interrupts

# What the transmitter makes between two looks at a stream, on a fast computer.
_SAMPLES_AHEAD = 1 << 17


def send(
    args: argparse.Namespace,
    source: Source,
    transmitter: Any,
    graph: gr.top_block,
    sink: Any,
    on_sent: Callable[[bytes], None] = lambda _: None,
) -> None:
    """Runs `graph`, as fast as the computer can, until all of `source` has gone through.

    An `error` of `sink`, which is a Reception or a recording, ends the run.
    """
    reception = sink if isinstance(sink, Reception) else None
    stream = source if isinstance(source, StreamSource) else None
    pace = Pace(transmitter, lambda: transmitter.counters().packets, _SAMPLES_AHEAD)
    ends_at_s = time.monotonic() + (args.duration or math.inf)
    warnings = outcome.LiveWarnings()

    def packets() -> Iterator[Optional[bytes]]:
        for packet in source.packets(pace):
            if packet:
                on_sent(packet)
            yield packet

    def poll() -> None:
        bar.update(transmitter.counters().packets - bar.n)
        warnings.show(source.status())
        if stream and (interrupts.happened or time.monotonic() >= ends_at_s):
            stream.finish()

    with Interrupts(reception, lambda: stream is not None) as interrupts:
        outcome.announce(source)
        with Feeder(transmitter, packets()) as feeder:
            with report.progress_bar(source.total_packets, "packet") as bar:
                run_flowgraph(graph, poll, [feeder, sink])
