# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C as the normal end of a run."""
import signal
from typing import Any, Callable, Dict, Optional

from .._link.transfer import Reception


class Interrupts:
    """In a `with` block, the first Ctrl-C only sets `happened`; a second ends the run at once.

    So does the first, unless `is_normal_end` then says yes.
    """

    def __init__(
        self, reception: Optional[Reception], is_normal_end: Callable[[], bool] = lambda: True
    ) -> None:
        self.happened = False
        self._reception = reception
        self._is_normal_end = is_normal_end
        self._before: Dict[int, Any] = {}

    def __enter__(self) -> "Interrupts":
        for number in (signal.SIGINT, signal.SIGTERM):
            self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _handle(self, *_: object) -> None:
        if self.happened or not self._is_normal_end():
            if self._reception:
                self._reception.abandon()
            raise KeyboardInterrupt
        self.happened = True
