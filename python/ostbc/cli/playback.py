# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding a recording: opening it, taking its settings, and finding out why it fails."""
import argparse
from pathlib import Path
from typing import Any, Callable, List, Optional, Sequence, Tuple

from gnuradio import gr

from ..recording import _sigmf
from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas, run_flowgraph
from ..recording._samples import Recording, SampleFile, guess_format, sample_format
from ..recording._blocks import RecordingSink, RecordingSource
from . import modem_options, options, outcome, report

# Enough for a few packets, and quick enough to try every code.
_TRIAL_SAMPLES = 1 << 19


def open_recording(paths: List[Path], format_name: Optional[str]) -> Recording:
    if any(map(_sigmf.is_sigmf, paths)) and not format_name:
        # A shell's NAME.* gives both files of the pair.
        if len({_sigmf.pair_to_write(path) for path in paths}) > 1:
            raise ValueError("--play takes one SigMF recording, or a raw file per antenna")
        return _sigmf.read(paths[0])
    if any(path.name.lower().endswith(_sigmf.META) for path in paths):
        raise ValueError("--format is for raw files; a SigMF recording states its own")
    files = [
        SampleFile(path, sample_format(format_name) if format_name else guess_format(path))
        for path in paths
    ]
    return Recording(files, None, {})


def adopt_settings(args: argparse.Namespace, recording: Recording) -> None:
    """Fills the options that were not given from the recording."""
    stored = recording.settings
    args.rate = args.rate if args.rate is not None else recording.sample_rate
    if args.waveform in (None, stored.get("waveform")):
        for field in modem_options.WAVEFORM_FIELDS:
            if getattr(args, field) is None:
                setattr(args, field, stored.get(field))
    name = stored.get("code")
    # Only a catalogue name is taken: any other text could be a path.
    known = [
        code for code in core.codes() if isinstance(name, str) and code.lower() == name.lower()
    ]
    if args.code is None and name is not None and not known:
        raise ValueError(
            f"the recording's code {name!r:.40} is not in the catalogue; give its file with"
            " --code"
        )
    args.code = (
        args.code if args.code is not None else known[0] if known else options.DEFAULT_CODE
    )
    if known and args.code.lower() == known[0].lower():
        args.antennas = args.antennas or stored.get("antennas")
        args.rotation = args.rotation or stored.get("rotation_deg")
        try:
            options.chosen_code(args)
        except TypeError:
            raise ValueError(
                "the recording's ostbc:antennas or ostbc:rotation_deg is malformed"
            ) from None


def channels_to_use(wanted: Optional[int], recording: Recording) -> int:
    if wanted and wanted > recording.channels:
        raise ValueError(
            f"--rx is {wanted}, but the recording has {recording.channels} channels"
        )
    if not wanted and recording.channels > modem_options.MOST_RX_ANTENNAS:
        outcome.warn(
            f"using the first {modem_options.MOST_RX_ANTENNAS} of {recording.channels} channels"
        )
    return wanted or min(recording.channels, modem_options.MOST_RX_ANTENNAS)


def play(
    source: RecordingSource,
    receiver: Any,
    channels: int,
    poll: Callable[[], object],
    watched: Sequence[Any] = (),
) -> None:
    graph = gr.top_block("recording to receiver")
    connect_antennas(graph, source, receiver, channels)
    run_flowgraph(graph, poll, [source, *watched])


def likely_mistake(recording: Recording, channels: int, code: Any, modem: Any) -> Optional[str]:
    """For a recording that gave no packet: the one option that would make its start decode."""
    stored_name = recording.settings.get("code")
    names = sorted(core.codes(), key=lambda name: name != stored_name)
    trials: List[Any] = [(f"--code {name}", name, {}) for name in names if name != code.name]
    trials += [
        (f"--waveform {w}", code, {"waveform": w})
        for w in modem_options.WAVEFORMS
        if w != modem.waveform
    ]
    if modem.waveform == "sc":
        trials += [
            (f"--sps {n}", code, {"samples_per_symbol": n})
            for n in (2, 4, 8)
            if n != modem.samples_per_symbol
        ]
    for option, trial_code, settings in trials:
        receiver = core.packet_rx(trial_code, channels, modem, **settings)
        play(
            RecordingSource(recording, channels, _TRIAL_SAMPLES),
            receiver,
            channels,
            lambda: None,
        )
        if receiver.counters().packets:
            return f"it decodes with {option}"
    if isinstance(stored_name, str) and stored_name.lower() != code.name.lower():
        return f"it was made with the code {stored_name!r:.40}, not {code.name}"
    return None


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--play",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="a SigMF recording, or a raw file per antenna",
    )
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of raw files: cf32, cf64, ci16, ci8 or cu8, with _be if big-endian",
    )


def refuse_options(args: argparse.Namespace) -> None:
    """For a run on a radio, in which these options would do nothing."""
    if args.format:
        raise ValueError("--format is for the raw files of --play")


def record_paths(path: Optional[Path]) -> Tuple[Path, ...]:
    return _sigmf.pair_to_write(path) if path else ()


def recorded_settings(args: argparse.Namespace, code: Any, modem: Any) -> Any:
    return modem_options.recorded_settings(args, code, modem)


def front_end(args: argparse.Namespace, radio: Any, antennas: int) -> Optional[Any]:
    """The block to put between a radio and the receiver, if the options need one."""
    return None


def keep_recording(
    sink: RecordingSink,
    args: argparse.Namespace,
    code: Any,
    modem: Any,
    sample_rate: float,
    frequency_hz: float,
) -> str:
    """Ends the recording of a radio's samples, and returns its name."""
    sink.commit(sample_rate, recorded_settings(args, code, modem), frequency_hz)
    return str(sink.meta_path)


class Playback:
    """What --play names, ready for a receiver. Use it in a `with` block."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._recording = open_recording(args.play, args.format)
        self.paths = [*record_paths(args.play[0]), *(f.path for f in self._recording.files)]
        adopt_settings(args, self._recording)
        self.code, self.modem = options.chosen_code(args), modem_options.modem_config(args)
        self.channels = channels_to_use(args.rx, self._recording)

    def __enter__(self) -> "Playback":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def run(
        self,
        receiver: Any,
        watched: Sequence[Any] = (),
        poll: Optional[Callable[[], object]] = None,
        until: Optional[Callable[[], object]] = None,
    ) -> None:
        damage = self._recording.damage()
        if damage:
            outcome.warn(damage)
        source = RecordingSource(self._recording, self.channels)
        with report.progress_bar(source.end, "S") as bar:

            def follow() -> None:
                bar.update(source.position - bar.n)
                if poll:
                    poll()

            play(source, receiver, self.channels, follow, watched)
        c = receiver.counters()
        ended = c.failed_headers + c.newer_frames + c.cut_off + c.failed_crcs + c.packets
        if c.detections > ended and not damage:
            outcome.warn("the recording is truncated: it ends in the middle of a packet")

    def advice(self, receiver: Any) -> Optional[str]:
        if receiver.counters().packets:
            return None
        return likely_mistake(self._recording, self.channels, self.code, self.modem)
