# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands out batches until every point has enough errors.

A point adds its batches in order and stops after the first that brings enough. Those that
finish early wait, and those beyond the stop are dropped, so the result is the same whoever
runs the batches, and when.
"""
import concurrent.futures
from typing import Callable, Dict, List, Optional, Sequence, Tuple

from ._batch import Counts, Experiment
from ._checkpoint import Checkpoint
from ._workers import Workers

# Batches grow by the size of the first: easy points stop soon, hard ones have little overhead.
_LARGEST_BATCH = 64
_POLL_SECONDS = 0.2


class Point:
    def __init__(
        self, experiment: Experiment, first_batch: int, enough_errors: int, most_trials: int
    ) -> None:
        self.experiment = experiment
        self.key = experiment.key()
        self.counts = Counts()
        self.running = 0
        self._first_batch = first_batch
        self._enough_errors = enough_errors
        self._most_trials = most_trials
        self._added = 0
        self._issued = 0
        self._waiting: Dict[int, Counts] = {}

    @property
    def progress(self) -> float:
        """From 0, to 1 when it is done. Errors are bits, or at packet level lost packets."""
        at_symbol_level = self.experiment.modem is None
        errors = self.counts.bit_errors if at_symbol_level else self.counts.failed_trials
        return min(1, max(errors / self._enough_errors, self.counts.trials / self._most_trials))

    def _trials_of(self, index: int) -> int:
        growing = min(index, _LARGEST_BATCH)
        before = growing * (growing + 1) // 2 + (index - growing) * _LARGEST_BATCH
        left = self._most_trials - before * self._first_batch
        return max(0, min(left, min(index + 1, _LARGEST_BATCH) * self._first_batch))

    def issue(self) -> Optional[Tuple[int, int]]:
        """The index and trials of a batch that may still be needed."""
        index = max(self._issued, self._added)
        while index in self._waiting:
            index += 1
        if self.progress == 1 or not self._trials_of(index):
            return None
        self._issued = index + 1
        return index, self._trials_of(index)

    def accept(self, index: int, counts: Counts) -> bool:
        """False for a batch that is of no use, such as one cut short by another limit."""
        if self.progress == 1 or index < self._added or counts.trials != self._trials_of(index):
            return False
        self._waiting[index] = counts
        while self.progress < 1 and self._added in self._waiting:
            self.counts = self.counts.plus(self._waiting.pop(self._added))
            self._added += 1
        return True


def resume(points: Sequence[Point], checkpoint: Checkpoint) -> int:
    """Gives the points what an earlier run has done, and returns how many batches that was."""
    by_key: Dict[str, List[Point]] = {}
    for point in points:
        by_key.setdefault(point.key, []).append(point)
    return sum(
        point.accept(index, counts)
        for key, index, counts in checkpoint.batches(by_key)
        for point in by_key[key]
    )


def _next_batch(points: Sequence[Point], depth: int) -> Optional[Tuple[Point, int, int]]:
    """Prefers an idle point, since a second batch of a busy one may turn out needless."""
    for idle_only in (True, False):
        for point in points if idle_only else sorted(points, key=lambda p: p.running):
            if point.running < (1 if idle_only else depth) and (batch := point.issue()):
                return (point, *batch)
    return None


def run(
    points: Sequence[Point],
    workers: Workers,
    checkpoint: Checkpoint,
    on_progress: Callable[[float], None],
) -> None:
    """`on_progress` gets the number of points done, counting fractions."""
    running: Dict["concurrent.futures.Future[Counts]", Tuple[Point, int]] = {}
    unfinished = [point for point in points if point.progress < 1]
    progress = sum(point.progress for point in points)
    while unfinished:
        # Twice the workers, so that none waits for this loop.
        depth = 2 * workers.count()
        while len(running) < depth and (batch := _next_batch(unfinished, depth)):
            point, index, trials = batch
            running[workers.submit(point.experiment.run, index, trials)] = (point, index)
            point.running += 1
        finished, _ = concurrent.futures.wait(
            running, _POLL_SECONDS, concurrent.futures.FIRST_COMPLETED
        )
        for future in finished:
            point, index = running.pop(future)
            point.running -= 1
            counts, before = workers.result(future), point.progress
            if point.accept(index, counts):
                checkpoint.add(point.key, index, counts)
                progress += point.progress - before
                if point.progress == 1:
                    unfinished.remove(point)
        on_progress(progress)
