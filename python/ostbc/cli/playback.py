# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands need of recordings: their options, playing one, and keeping one."""
import argparse
from pathlib import Path
from typing import Any, Callable, Dict, Optional, Sequence, Tuple

from gnuradio import gr

from .._support.flowgraph import connect_antennas, run_flowgraph
from ..recording import _sigmf, _stored
from ..recording._blocks import RecordingSink, RecordingSource
from ..recording._files import STANDARD_INPUT, Files, UnknownFormat
from ..recording._spectrum import BurstWatcher, excerpt_samples
from . import modem_options, numbers, outcome, report
from .playback_advice import Adviser
from .playback_setup import resolve, tuning_of, tuning_settings
from .status import cause_of

# With more failures than this, a wrong option is as likely a cause as noise.
_PACKETS_PER_FAILURE = 4


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recordings, and other radios").add_argument
    add(
        "--play",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="a recording, or one per antenna: SigMF, WAV, NumPy, MATLAB, File Meta Sink or raw"
        " samples; - is standard input",
    )
    add(
        "--format",
        metavar="NAME",
        help="of raw samples: cf32, cf64, ci32, ci16, ci8, cu32, cu16 or cu8, with _be if"
        " big-endian",
    )
    add(
        "--select",
        type=lambda names: names.split(","),
        metavar="NAME,...",
        help="the arrays or recordings to use, if a file has several",
    )
    add(
        "--signal-rate",
        type=numbers.hertz,
        metavar="HZ",
        help="the transmitter's --rate, if the recorder or the radio runs at another",
    )
    add(
        "--offset",
        type=numbers.hertz,
        metavar="HZ",
        help="how far the signal lies above the centre frequency",
    )
    add("--swap-iq", action=argparse.BooleanOptionalAction, help="exchange I and Q")


def refuse_options(args: argparse.Namespace) -> None:
    """For a run on a radio, in which these options would do nothing."""
    if args.format:
        raise ValueError("--format is for the raw files of --play")
    if args.select:
        raise ValueError("--select is for the files of --play")
    # A mistake in these need not wait for the radio to open.
    tuning_of(args, modem_options.sample_rate(args))


def record_paths(path: Optional[Path]) -> Tuple[Path, ...]:
    return _sigmf.pair_to_write(path) if path else ()


def recorded_settings(args: argparse.Namespace, code: Any, modem: Any) -> Dict[str, Any]:
    """What a recording stores, so that it can be played with no options."""
    return {
        **_stored.code_settings(code),
        **_stored.waveform_settings(modem),
        **tuning_settings(args),
    }


def front_end(args: argparse.Namespace, radio: Any, antennas: int) -> Optional[Any]:
    """The block to put between a radio and the receiver, if the options need one."""
    return tuning_of(args, radio.sample_rate()).block(antennas)


def keep_recording(
    sink: RecordingSink,
    args: argparse.Namespace,
    code: Any,
    modem: Any,
    sample_rate: float,
    frequency_hz: float,
) -> str:
    """Ends the recording of a radio's samples, and returns its name."""
    settings = recorded_settings(args, code, modem)
    sink.commit(sample_rate, settings, frequency_hz, after_error=True)
    if sink.error:
        outcome.warn(
            f"the {sink.samples / sample_rate:.3g} s that were captured before the write error"
            f" are kept in {sink.meta_path}, which is a valid recording"
        )
    return str(sink.meta_path)


class Playback:
    """What --play names, ready for a receiver. Use it in a `with` block."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._files = Files(args.play)
        self.is_live = bool(self._files.pipes)
        try:
            self._open()
        except BaseException:
            self._files.close()
            raise

    def _open(self) -> None:
        try:
            self._recording = self._files.read(self._args.format, self._args.select or ())
        except UnknownFormat as error:
            for pipe in self._files.pipes.values():
                pipe.end_with_head()
            adviser = Adviser(self._args, self._files, self._files.read("cf32"))
            advice = adviser.advice(None, has_format=False)
            if advice:
                raise ValueError(f"{error.source.name} is not cf32 samples; {advice}") from None
            raise
        named = [Path("/dev/stdin") if str(p) == STANDARD_INPUT else p for p in self._args.play]
        self.paths = [*named, *self._recording.paths]
        self.code, self.modem, self._tuning, self.channels = resolve(
            self._args, self._recording
        )
        self._watcher = BurstWatcher(self.channels)
        if not self._args.rx and self._recording.channels > self.channels:
            self._recording.warn(
                f"using the first {self.channels} of {self._recording.channels} channels"
            )

    def __enter__(self) -> "Playback":
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def run(
        self,
        receiver: Any,
        watched: Sequence[Any] = (),
        poll: Optional[Callable[[], object]] = None,
        until: Optional[Callable[[], object]] = None,
    ) -> None:
        """Plays to the end, or, from a pipe, `until` that is true."""
        recording, tuning = self._recording, self._tuning
        pieces = tuning.of_pieces(self._watcher.watch(recording.pieces()), self.channels)
        source = RecordingSource(pieces, self.channels, tuning.signal_rate, self.is_live)
        graph = gr.top_block("recording to receiver")
        connect_antennas(graph, source, receiver, self.channels)
        warned, was_cut = 0, False

        def follow() -> None:
            nonlocal warned, was_cut
            done = int(source.position * tuning.recorder_rate / tuning.signal_rate)
            bar.update(min(done, recording.samples or done) - bar.n)
            for message in recording.warnings[warned:]:
                outcome.warn(message)
                warned += 1
            if poll:
                poll()
            if self.is_live and until and until():
                was_cut = True
                source.finish()

        with report.progress_bar(recording.samples, "S") as bar:
            try:
                run_flowgraph(graph, follow, watched)
            finally:
                source.finish()
                self._files.close()
        c = receiver.counters()
        if source.error and not (c.packets and isinstance(source.error, (OSError, ValueError))):
            raise source.error
        ended = c.failed_headers + c.newer_frames + c.cut_off + c.failed_crcs + c.packets
        if source.error:
            outcome.warn(f"the rest cannot be read: {cause_of(source.error)}")
        elif c.detections > ended and not (recording.is_truncated or was_cut):
            outcome.warn("the recording is truncated: it ends in the middle of a packet")

    def advice(self, receiver: Any) -> Optional[str]:
        """Options that decode more, if few packets came or none."""
        counters = receiver.counters()
        failed = counters.failed_headers + counters.failed_crcs
        if counters.packets > _PACKETS_PER_FAILURE * failed:
            return None
        adviser = Adviser(self._args, self._files, self._recording)
        # What begins in the first quarter of an excerpt is found there.
        advice = adviser.advice(self._watcher.late_excerpt(excerpt_samples(self.channels) // 4))
        if not advice and adviser.may_lack_code and failed and not counters.packets:
            return (
                f"{receiver.diagnosis()}; no code of the catalogue decodes it, so if it was"
                " made with a code file, give that with --code"
            )
        return advice
