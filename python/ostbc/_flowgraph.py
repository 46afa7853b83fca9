# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that Ctrl-C and errors in Python blocks reach the caller."""
import threading
from typing import Callable

from gnuradio import gr

_POLL_SECONDS = 0.1


def run_flowgraph(graph: gr.top_block, poll: Callable[[], None]) -> None:
    """Runs `graph` to its end, calling `poll` now and then. An exception from it stops the run."""
    done = threading.Event()

    def wait() -> None:
        # top_block.wait() would take Ctrl-C for itself and return as if all had gone well.
        gr.top_block_wait_unlocked(graph._impl)
        done.set()

    graph.start()
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    try:
        while not done.wait(_POLL_SECONDS):
            poll()
        poll()
    finally:
        if not done.is_set():
            graph.stop()
        waiter.join()
