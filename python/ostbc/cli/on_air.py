# SPDX-License-Identifier: GPL-3.0-or-later
"""A run of `ostbc tx`, `rx` or `link` on a radio."""
import argparse
import contextlib
import signal
import time
from typing import Any, Iterator, Optional

from gnuradio import gr

from ..recording import _sigmf
from .._support.files import PendingFile
from .._support.flowgraph import run_flowgraph
from .._link.statistics import suggested_trim_db
from .._link.packets import Feeder
from .._link.radio_ends import Document, ListeningEnd, SendingEnd
from ..recording._blocks import RecordingSink
from .._link.transfer import FileReceiver, FileSender
from . import live_status, modem_options, options, outcome, radio_options
from .status import EXIT_OK, cause_of

# After the last burst, for the radio's own delay and the receiver's filters.
_TAIL_S = 0.05
_TAIL_SAMPLES = 1 << 13
_ENDLESS = 10**12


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
        self._feeder: Optional[Feeder] = None
        self._recorder: Optional[RecordingSink] = None
        self._radios: Document = {}
        self._interrupted = False
        self._rx_is_ending = False
        self._started = 0.0
        self._last_status = (0.0, 0.0)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def send(self, sender: FileSender) -> None:
        self._sender = sender
        self._tx = SendingEnd(self._code, self._modem)

    def listen(self, args: argparse.Namespace, antennas: int) -> None:
        """`args` has the receiving radio's options."""
        self._rx_args = args
        for path in _sigmf.pair_to_write(args.record) if args.record and args.output else ():
            if path.resolve() == args.output.resolve():
                raise ValueError(f"{path} cannot be both the output and the recording")
        self._output = self._cleanup.enter_context(PendingFile(args.output))
        if args.record:
            self._recorder = self._cleanup.enter_context(RecordingSink(args.record, antennas))
        file = FileReceiver(self._output)
        self._rx = ListeningEnd(self._code, antennas, self._modem, file, self._tx is not None)

    def go(self) -> int:
        self._open_radios()
        failure = ""
        with self._catching_signals():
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
            self._rx.attach(self._graph, radio, self._recorder)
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

    @contextlib.contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """The first Ctrl-C ends the run in good order; a second one ends it at once."""

        def interrupt(*_: Any) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        before = {n: signal.signal(n, interrupt) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _packets(self) -> Iterator[bytes]:
        repeat = self._args.repeat
        yield from self._sender.packets(
            _ENDLESS if self._args.duration and repeat == 1 else repeat
        )

    def _run(self) -> None:
        watched: Any = [self._rx and self._rx.file, self._recorder]
        if self._tx:
            self._feeder = Feeder(self._tx.modem, self._packets())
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
        interval_s = 1.0 if self._args.status_interval is None else self._args.status_interval
        if interval_s and self._elapsed_s() // interval_s > self._last_status[0] // interval_s:
            live_status.show_status(self._args, self._status())

    def _steer_sender(self, tx: SendingEnd, feeder: Feeder) -> None:
        if self._interrupted or self._elapsed_s() >= (self._args.duration or float("inf")):
            feeder.stop()
            tx.radio.finish()
        elif not self._is_feeding and (not self._rx or self._rx.radio.counters().samples):
            self._is_feeding = True
            self._feeding.enter_context(feeder)

    def _steer_receiver(self, rx: ListeningEnd) -> None:
        if self._tx.radio.is_finished() if self._tx else self._interrupted or rx.file.complete:
            self._rx_is_ending = True
            rx.radio.finish(max(_TAIL_S, _TAIL_SAMPLES / rx.radio.sample_rate()))

    def _status(self, of_whole_run: bool = False) -> Document:
        status: Document = {"time_s": self._elapsed_s()}
        carried = 0.0
        if self._tx:
            status.update(self._tx.status())
            carried = (
                status["packets_acknowledged"] * self._sender.size / self._sender.packet_count
            )
        if self._rx:
            status.update(self._rx.status(of_whole_run))
            carried = self._rx.bytes
        since_s, carried_before = (0.0, 0.0) if of_whole_run else self._last_status
        status["goodput_bps"] = 8 * (carried - carried_before) / (status["time_s"] - since_s)
        self._last_status = (status["time_s"], carried)
        return status

    def _summarise(self) -> Document:
        summary = {
            "code": self._code.name,
            "waveform": self._modem.waveform,
            **self._radios,
            **self._status(of_whole_run=True),
            "interrupted": self._interrupted,
        }
        if self._rx:
            summary.update(outcome.settle_file(self._rx.file, self._output))
            summary.update(outcome.reception_document(self._rx.modem, self._rx.total.signal))
        if self._rx and self._tx:
            summary.update(self._account(self._rx, summary))
        if self._recorder and self._recorder.samples:
            radio = self._radios["receiver"]
            settings = modem_options.recorded_settings(self._args, self._code, self._modem)
            self._recorder.commit(radio["sample_rate"], settings, radio["freq_hz"])
            summary["recording"] = str(self._recorder.meta_path)
        return summary

    def _account(self, rx: ListeningEnd, summary: Document) -> Document:
        """What only a process with both ends can know."""
        sent, counters = summary["packets_sent"], summary["counters"]
        lost = max(sent - summary["packets_received"], 0)
        damaged = sum(counters[name] for name in ("failed_headers", "cut_off", "failed_crcs"))
        unsent = max(sent - summary["packets_acknowledged"], 0)
        balance = summary["received_balance_db"]
        return {
            "packets_lost": lost,
            "lost_to": rx.ledger.causes(lost, unsent, damaged, counters["restarts"]),
            "suggested_trim_db": suggested_trim_db(balance, self._modem.trim_db),
        }

    def _shortfall(self, summary: Document) -> str:
        """Why the file did not get through, if it did not."""
        cut_short = self._interrupted or (
            self._tx and summary["packets_sent"] < self._sender.packet_count
        )
        hints = [
            "interrupted" if self._interrupted else "the time ran out" if cut_short else "",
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
        acknowledged, needed = summary["packets_acknowledged"], self._sender.packet_count
        if acknowledged >= needed:
            return ""
        return f"only {acknowledged} of the file's {needed} packets went out whole" + (
            f": {cause}" if cause else ""
        )
