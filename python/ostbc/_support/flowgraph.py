# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that Ctrl-C and errors in Python blocks reach the caller."""
import threading
from typing import Any, Callable, Sequence

from gnuradio import gr

_POLL_SECONDS = 0.1


def connect_antennas(graph: gr.top_block, source: Any, sink: Any, antennas: int) -> None:
    for antenna in range(antennas):
        graph.connect((source, antenna), (sink, antenna))


def run_flowgraph(
    graph: gr.top_block, poll: Callable[[], object], watched: Sequence[Any] = ()
) -> None:
    """Runs `graph` to its end, calling `poll` now and then.

    An exception from `poll`, or in the `error` of any of `watched`, ends the run.
    """
    done = threading.Event()

    def wait() -> None:
        # top_block.wait() would take Ctrl-C for itself and return as if all had gone well.
        gr.top_block_wait_unlocked(graph._impl)
        done.set()

    def check() -> None:
        for part in watched:
            if part.error:
                raise part.error
        poll()

    graph.start()
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    try:
        while not done.wait(_POLL_SECONDS):
            check()
        check()
    finally:
        if not done.is_set():
            graph.stop()
        waiter.join()
