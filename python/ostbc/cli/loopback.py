# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc loopback"""
import argparse
import time
from typing import IO, Any, Dict, Tuple

from .. import ostbc_python as core
from .._support.files import PendingFile, refuse_overwriting, size_of
from .._support.flowgraph import run_flowgraph
from .._link.loopback import PacketLoopback
from .._link.sources import FileSource, Source
from .._link.transfer import Reception
from .._link.unframed import UnframedLink
from . import channel_options, live_status, modem_options, numbers, offline, options, outcome
from . import report, transport_options
from .payload import open_payload
from .status import EXIT_OK

# Without bursts, the channel is drawn anew after this many codewords.
_CODEWORDS_PER_FADE = 128

#: The results, their text, and what went wrong, if anything.
_Result = Tuple[Dict[str, Any], str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    transport_options.add_file(parser, required=False)
    transport_options.add_output(parser, required=False)
    options.add_code(parser)
    parser.add_argument(
        "--rx",
        type=numbers.whole(1, options.MOST_ANTENNAS),
        default=2,
        metavar="N",
        help="receive antennas (default 2)",
    )
    parser.add_argument(
        "--snr", type=numbers.decibels, default=20.0, metavar="DB", help="default 20"
    )
    parser.add_argument(
        "--receiver",
        type=str.lower,
        choices=("real", "ideal"),
        help="ideal is told timing, frequency and channel (default real)",
    )
    parser.add_argument(
        "--unframed",
        action="store_true",
        help="no packets: the bare encoder and an ideal decoder, a sample a symbol",
    )
    parser.add_argument(
        "--backend",
        type=str.lower,
        choices=("simd", "volk"),
        default="simd",
        help="default simd",
    )
    options.add_seed(parser)
    options.add_json(parser)
    live_status.add_duration(parser, "end a stream after this long")
    transport_options.add_protection(parser, sends=True)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)
    modem_options.add_receiving(parser)
    channel_options.add_channel(parser)


def _channel(args: argparse.Namespace, **more: Any) -> Any:
    return channel_options.channel_config(
        args, snr_db=args.snr, sample_rate=modem_options.sample_rate(args), **more
    )


def _run_unframed(
    args: argparse.Namespace, code: Any, source: IO[bytes], output: PendingFile
) -> _Result:
    if (
        args.receiver == "real"
        or args.waveform
        or args.fec not in (None, "none")
        or args.repeat > 1
    ):
        raise ValueError(
            "--unframed has no real receiver, waveform, error correction or repeats"
        )
    points = core.constellation(args.constellation)
    channel = _channel(args, block_length=_CODEWORDS_PER_FADE * code.slots)
    link = UnframedLink(
        source,
        size_of(source),
        output,
        code.suited_to(points),
        points,
        args.rx,
        channel,
        args.backend,
    )
    with report.progress_bar(link.size, "B") as bar:
        run_flowgraph(link.graph, lambda: bar.update(link.received - bar.n), [link])
    failure = ""
    if link.bit_errors or link.received < link.size:
        kept = output.keep_as_partial()
        failure = f"the file arrived with {link.bit_errors} bit errors" + (
            f"; it is in {kept}" if kept else ""
        )
    else:
        output.commit()
    power = link.meter.totals()
    results = {
        "intact": not failure,
        "bytes": link.size,
        "bit_errors": link.bit_errors,
        "bits": 8 * link.received,
        "samples": power.samples,
        "symbol_power": report.power_document(power),
    }
    return results, f"\nPower of the codewords\n{report.power_table(power)}", failure


def _run_packets(
    args: argparse.Namespace, code: Any, source: Source, reception: Reception
) -> _Result:
    modem = modem_options.modem_config(
        args, ideal=args.receiver == "ideal", backend=args.backend
    )
    link = PacketLoopback(reception, code, args.rx, modem, _channel(args))
    offline.send(args, source, link.transmitter, link.graph, reception, link.on_sent)
    sent = None if isinstance(source, FileSource) else source.counters()
    settled = {**source.status(), **reception.settle(sent)}
    packets = link.transmitter.counters().packets
    symbols, waveform = link.transmitter.symbol_power(), link.transmitter.waveform_power()
    results = {
        **settled,
        **outcome.reception_document(link.receiver, link.averages),
        "bytes": source.size if isinstance(source, FileSource) else settled["bytes_sent"],
        "waveform": modem.waveform,
        "fec": modem.fec,
        "packets_sent": packets,
        **outcome.loss_of_all(settled, packets - link.receiver.counters().packets, packets),
        "bit_errors": link.bit_errors,
        "bits": link.bits_compared,
        "samples": link.transmitter.counters().samples,
        "symbol_power": report.power_document(symbols),
        "waveform_power": report.power_document(waveform),
    }
    # The simulated channel has no converter, so the remark on clipping does not apply.
    results["diagnosis"] = results["diagnosis"].partition(";")[0]
    lines = [
        f"packets     {packets} sent, {results['packets_lost']} lost ({modem.waveform}, code"
        f" rate {modem.fec})",
        *outcome.rows_text(outcome.transport_rows(results)),
        outcome.reception_text(results),
        f"\nPower of the codewords\n{report.power_table(symbols)}",
        f"In the waveform, peak/ave is {report.ratio(max(waveform.peak_to_average))} at most.",
    ]
    failure = "" if results["intact"] else outcome.failure_text(settled, results["diagnosis"])
    return results, "\n".join(lines), failure


def _check(args: argparse.Namespace) -> None:
    live_status.check_duration(args)
    sends_stream = transport_options.is_stream(args.file)
    if args.duration and not sends_stream:
        raise ValueError("--duration ends a stream; a file is sent --repeat times")
    needs_packets = sends_stream or transport_options.is_stream(args.output)
    if args.unframed and (needs_packets or args.repair or args.key):
        raise ValueError("--unframed has no packets, and so no streams, repair or key")


def run(args: argparse.Namespace) -> int:
    _check(args)
    file, path = map(transport_options.path_of, (args.file, args.output))
    refuse_overwriting(path, [file])
    code = options.chosen_code(args)
    if args.unframed:
        with open_payload(file, args.seed) as payload, PendingFile(path) as output:
            started = time.monotonic()
            results, details, failure = _run_unframed(args, code, payload, output)
    else:
        with transport_options.open_source(args) as source:
            with transport_options.open_reception(args, source) as reception:
                started = time.monotonic()
                results, details, failure = _run_packets(args, code, source, reception)
    seconds = time.monotonic() - started
    bits = 8 * results["bytes"]
    results = {
        "code": code.name,
        "tx_antennas": code.antennas,
        "rx_antennas": args.rx,
        "constellation": core.constellation(args.constellation).name,
        "receiver": "ideal" if args.unframed else args.receiver or "real",
        "backend": args.backend,
        "simd_target": core.simd_target(),
        "throughput_bps": bits / seconds,
        "air_throughput_bps": (
            bits * modem_options.sample_rate(args) / max(1, results["samples"])
        ),
        **results,
    }
    if args.json:
        report.print_json(results)
    else:
        _print_summary(args, results, details)
    if failure:
        raise RuntimeError(failure)
    return EXIT_OK


def _print_summary(args: argparse.Namespace, results: Dict[str, Any], details: str) -> None:
    speed, air = (
        report.with_prefix(results[key], "bit/s")
        for key in ("throughput_bps", "air_throughput_bps")
    )
    rate = report.with_prefix(modem_options.sample_rate(args), "S/s")
    target = f" ({results['simd_target']})" if args.backend == "simd" else ""
    state = "identical" if results["intact"] else "DAMAGED"
    file = "" if "stream" in results else f"file        {results['bytes']} bytes, {state}\n"
    print(
        "link        {code}, {tx_antennas}x{rx_antennas} antennas, {constellation}, ".format(
            **results
        )
        + f"{_channel(args).fading} channel at {args.snr:g} dB,"
        f" {results['receiver']} receiver\n{file}bit errors "
        f" {results['bit_errors']} in {results['bits']} bits\nthroughput  {speed} here;"
        f" {air} on the air at {rate}\nback end    {args.backend}{target}\n{details}"
    )
