# SPDX-License-Identifier: GPL-3.0-or-later
"""A run of `ostbc tx`, `rx` or `link` on a radio."""
import argparse
import contextlib
import time
from typing import Any, Optional

from gnuradio import gr

from .._support.files import refuse_overwriting
from .._support.flowgraph import run_flowgraph
from .._link.statistics import suggested_trim_db
from .._link.packets import Feeder
from .._link.radio_ends import Document, ListeningEnd, SendingEnd
from ..recording._blocks import RecordingSink
from .._link.sources import FileSource, StreamSource
from . import live_status, modem_options, options, outcome, playback, radio_options
from . import transport_options
from .interrupts import Interrupts
from .status import EXIT_OK, cause_of

# After the last burst, for the radio's own delay and the receiver's filters.
_TAIL_S = 0.05
_TAIL_SAMPLES = 1 << 13


class Run:
    """In a `with` block: call `send`, `listen` or both, and then `go`."""

    def __init__(self, args: argparse.Namespace) -> None:
        live_status.check_options(args)
        radio_options.set_up_logs(args.verbose)
        self._args = args
        self._code = options.chosen_code(args)
        self._modem = modem_options.modem_config(
            args, trim_db=getattr(args, "trim", None) or []
        )
        self._graph = gr.top_block("radio")
        self._cleanup = contextlib.ExitStack()
        self._tx: Optional[SendingEnd] = None
        self._rx: Optional[ListeningEnd] = None
        self._file: Optional[FileSource] = None
        self._stream: Optional[StreamSource] = None
        self._feeder: Optional[Feeder] = None
        self._recorder: Optional[RecordingSink] = None
        self._radios: Document = {}
        self._warnings = outcome.LiveWarnings()
        self._rx_is_ending = False
        self._started = 0.0
        self._last_status = (0.0, 0.0)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def send(self) -> None:
        self._source = self._cleanup.enter_context(transport_options.open_source(self._args))
        if isinstance(self._source, FileSource):
            self._file = self._source
        else:
            self._stream = self._source
        self._tx = SendingEnd(self._code, self._modem)

    def listen(self, args: argparse.Namespace, antennas: int) -> None:
        """`args` has the receiving radio's options."""
        self._rx_args = args
        output = transport_options.path_of(args.output)
        source = transport_options.path_of(getattr(args, "file", None))
        for path in playback.record_paths(args.record):
            refuse_overwriting(path, [source, args.key])
            if output and path.resolve() == output.resolve():
                raise ValueError(f"{path} cannot be both the output and the recording")
        reception = self._cleanup.enter_context(
            transport_options.open_reception(args, self._file or self._stream)
        )
        if args.record:
            self._recorder = self._cleanup.enter_context(RecordingSink(args.record, antennas))
        self._rx = ListeningEnd(self._code, antennas, self._modem, reception)

    def go(self) -> int:
        self._open_radios()
        failure = ""
        with Interrupts(self._rx.reception if self._rx else None) as self._interrupts:
            try:
                self._run()
            except (OSError, RuntimeError) as error:
                # What has come so far is still kept and reported.
                failure = cause_of(error)
            summary = self._summarise()
        failure = failure or self._shortfall(summary)
        live_status.show_summary(self._args, {**summary, "error": failure or None})
        if failure:
            raise RuntimeError(failure)
        return EXIT_OK

    def _open_radios(self) -> None:
        if self._tx:
            radio = radio_options.open_transmitter(self._args, self._tx.antennas)
            self._tx.attach(self._graph, radio)
        if self._rx:
            if self._tx:
                self._rx_args.rate = self._tx.radio.sample_rate()
            radio = radio_options.open_receiver(self._rx_args, self._rx.antennas)
            front = playback.front_end(self._rx_args, radio, self._rx.antennas)
            self._rx.attach(self._graph, radio, self._recorder, front)
            if self._args.duration and not self._tx:
                radio.set_duration(self._args.duration)
        for name, end in (("transmitter", self._tx), ("receiver", self._rx)):
            if end:
                self._radios[name] = end.radio.describe()
        rates = [radio["sample_rate"] for radio in self._radios.values()]
        if radio_options.rates_differ(rates[0], rates[-1]):
            raise ValueError(
                f"the transmitter runs at {rates[0]:.9g} samples a second and the receiver at "
                f"{rates[1]:.9g}: choose a --rate that both have"
            )

    def _run(self) -> None:
        watched: Any = [self._rx and self._rx.reception, self._recorder]
        if self._tx:
            self._feeder = Feeder(self._tx.modem, self._source.packets(self._tx.pace()))
            watched.append(self._feeder)
        self._is_feeding = False
        self._started = time.monotonic()
        with contextlib.ExitStack() as self._feeding:
            run_flowgraph(self._graph, self._poll, list(filter(None, watched)))

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def _poll(self) -> None:
        for end in (self._tx, self._rx):
            if end:
                end.radio.check()
        if self._tx and self._feeder:
            self._steer_sender(self._tx, self._feeder)
        if self._rx and not self._rx_is_ending:
            self._steer_receiver(self._rx)
        if self._tx:
            self._warnings.show(self._source.status())
        elif self._rx:
            self._warnings.show(self._rx.reception.status())
        interval_s = 1.0 if self._args.status_interval is None else self._args.status_interval
        if interval_s and self._elapsed_s() // interval_s > self._last_status[0] // interval_s:
            live_status.show_status(self._args, self._status())

    def _steer_sender(self, tx: SendingEnd, feeder: Feeder) -> None:
        is_over = self._elapsed_s() >= (self._args.duration or float("inf"))
        is_over |= self._interrupts.happened
        if is_over and self._stream and self._is_feeding:
            self._stream.finish()
        elif is_over:
            feeder.stop()
            tx.radio.finish()
        elif not self._is_feeding and (not self._rx or self._rx.radio.counters().samples):
            self._is_feeding = True
            self._feeding.enter_context(feeder)
            outcome.announce(self._source)

    def _steer_receiver(self, rx: ListeningEnd) -> None:
        has_enough = self._interrupts.happened or rx.reception.complete
        if self._tx.radio.is_finished() if self._tx else has_enough:
            self._rx_is_ending = True
            rx.radio.finish(max(_TAIL_S, _TAIL_SAMPLES / rx.radio.sample_rate()))

    def _status(self, of_whole_run: bool = False) -> Document:
        status: Document = {"time_s": self._elapsed_s()}
        carried = 0.0
        if self._tx:
            status.update(self._tx.status())
            status.update(self._source.status())
            carried = self._source.bytes_in(status["packets_acknowledged"])
        if self._rx:
            status.update(self._rx.status(of_whole_run))
            carried = self._rx.reception.counters.bytes
        since_s, carried_before = (0.0, 0.0) if of_whole_run else self._last_status
        status["goodput_bps"] = 8 * (carried - carried_before) / (status["time_s"] - since_s)
        self._last_status = (status["time_s"], carried)
        return status

    def _summarise(self) -> Document:
        settled = {}
        if self._rx:
            was_stopped = self._interrupts.happened or bool(self._args.duration)
            sent = self._stream.counters() if self._stream else None
            settled = self._rx.reception.settle(sent, was_stopped)
        summary = {
            "code": self._code.name,
            "waveform": self._modem.waveform,
            **self._radios,
            **self._status(of_whole_run=True),
            "interrupted": self._interrupts.happened,
            **settled,
        }
        if self._rx:
            summary.update(outcome.reception_document(self._rx.modem, self._rx.total.signal))
        if self._rx and self._tx:
            summary.update(self._account(self._rx, summary))
        if self._recorder and self._recorder.samples:
            rate, freq = (self._radios["receiver"][key] for key in ("sample_rate", "freq_hz"))
            summary["recording"] = playback.keep_recording(
                self._recorder, self._args, self._code, self._modem, rate, freq
            )
        return summary

    def _account(self, rx: ListeningEnd, summary: Document) -> Document:
        """What only a process with both ends can know."""
        sent, counters = summary["packets_sent"], summary["counters"]
        lost = max(sent - summary["packets_received"], 0)
        damaged = sum(counters[name] for name in ("failed_headers", "cut_off", "failed_crcs"))
        unsent = max(sent - summary["packets_acknowledged"], 0)
        balance = summary["received_balance_db"]
        return {
            **outcome.loss_of_all(summary, lost, sent),
            "lost_to": rx.reception.ledger.causes(lost, unsent, damaged, counters["restarts"]),
            "suggested_trim_db": suggested_trim_db(balance, self._modem.trim_db),
        }

    def _shortfall(self, summary: Document) -> str:
        """Why the data did not get through, if it did not."""
        # Ctrl-C is how a stream ends.
        interrupted = self._interrupts.happened and not (self._stream or "stream" in summary)
        cut_short = self._file and summary["packets_sent"] < self._file.packets_per_round
        hints = [
            "interrupted" if interrupted else "the time ran out" if cut_short else "",
            "bursts were late or ran dry: raise --lead or lower --rate"
            if summary.get("late_bursts") or summary.get("underflows")
            else "",
            "the host fell behind the receiver: lower --rate"
            if summary.get("overflows")
            else "",
        ]
        cause = "; ".join(filter(None, hints))
        if self._rx:
            return (
                ""
                if summary["intact"]
                else outcome.failure_text(summary, cause or summary["diagnosis"])
            )
        acknowledged = summary["packets_acknowledged"]
        if isinstance(self._source, FileSource):
            kind, needed = "file", self._source.data_packets
        else:
            sent = self._source.counters()
            kind, needed = "stream", sent.packets - sent.repair_packets
        if acknowledged >= needed:
            return outcome.dropped_text(summary)
        return f"only {acknowledged} of the {kind}'s {needed} packets went out whole" + (
            f": {cause}" if cause else ""
        )
