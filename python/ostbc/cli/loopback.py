# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc loopback"""
import argparse
import time
from pathlib import Path
from typing import IO, Any, Dict, Tuple

from .. import ostbc_python as core
from .._support.files import PendingFile, refuse_overwriting, size_of
from .._support.flowgraph import run_flowgraph
from .._link.loopback import PacketLoopback
from .._link.packets import Feeder
from .._link.transfer import FileReceiver, FileSender
from .._link.unframed import UnframedLink
from . import channel_options, modem_options, numbers, options, outcome, report
from .payload import open_payload
from .status import EXIT_OK

# Without bursts, the channel is drawn anew after this many codewords.
_CODEWORDS_PER_FADE = 128

#: The results, their text, and what went wrong, if anything.
_Result = Tuple[Dict[str, Any], str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="default: a built-in payload"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="keep what arrives")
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
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)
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
    args: argparse.Namespace, code: Any, source: IO[bytes], output: PendingFile
) -> _Result:
    modem = modem_options.modem_config(
        args, ideal=args.receiver == "ideal", backend=args.backend
    )
    sender, file = FileSender(source, args.packet_bytes), FileReceiver(output)
    link = PacketLoopback(sender, file, code, args.rx, modem, _channel(args))
    packets = args.repeat * sender.packet_count
    with Feeder(link.transmitter, sender.packets(args.repeat)) as feeder, report.progress_bar(
        packets, "packet"
    ) as bar:
        run_flowgraph(
            link.graph,
            lambda: bar.update(link.transmitter.counters().packets - bar.n),
            [feeder, file],
        )
    symbols, waveform = link.transmitter.symbol_power(), link.transmitter.waveform_power()
    results = {
        **outcome.settle_file(file, output),
        **outcome.reception_document(link.receiver, link.averages),
        "bytes": sender.size,
        "waveform": modem.waveform,
        "fec": modem.fec,
        "packets_sent": packets,
        "packets_lost": packets - link.receiver.counters().packets,
        "bit_errors": link.bit_errors,
        "bits": link.bits_compared,
        "samples": link.transmitter.counters().samples,
        "symbol_power": report.power_document(symbols),
        "waveform_power": report.power_document(waveform),
    }
    # The simulated channel has no converter, so the remark on clipping does not apply.
    results["diagnosis"] = results["diagnosis"].partition(";")[0]
    text = (
        f"packets     {packets} sent, {results['packets_lost']} lost ({modem.waveform}, code"
        f" rate {modem.fec})\n{outcome.reception_text(results)}\n\nPower of the"
        f" codewords\n{report.power_table(symbols)}\nIn the waveform, peak/ave is"
        f" {report.ratio(max(waveform.peak_to_average))} at most."
    )
    failure = (
        ""
        if results["intact"]
        else outcome.failure_text({**results, "bytes": file.size}, results["diagnosis"])
    )
    return results, text, failure


def run(args: argparse.Namespace) -> int:
    refuse_overwriting(args.output, [args.file])
    code = options.chosen_code(args)
    with open_payload(args.file, args.seed) as source, PendingFile(args.output) as output:
        started = time.monotonic()
        results, details, failure = (_run_unframed if args.unframed else _run_packets)(
            args, code, source, output
        )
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
    print(
        "link        {code}, {tx_antennas}x{rx_antennas} antennas, {constellation}, ".format(
            **results
        )
        + f"{_channel(args).fading} channel at {args.snr:g} dB,"
        f" {results['receiver']} receiver\nfile        {results['bytes']} bytes,"
        f" {'identical' if results['intact'] else 'DAMAGED'}\nbit errors "
        f" {results['bit_errors']} in {results['bits']} bits\nthroughput  {speed} here;"
        f" {air} on the air at {rate}\nback end    {args.backend}{target}\n{details}"
    )
