# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/transport.md: large files, what repair and a key cost, and streams.

Packets go straight from the commands' sender to their receiver, with no modem between. The
files take twice their size in the temporary folder.
"""
import argparse
import filecmp
import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, List

import numpy as np
from gnuradio import ostbc
from gnuradio.ostbc._link.outputs import FileOutput
from gnuradio.ostbc._link.sources import FileSource, PacketFormat
from gnuradio.ostbc._link.transfer import Reception
from gnuradio.ostbc.ostbc_python import _transport

KEY = list(range(32))
REPAIR = 0.2
LOSS = 0.1
#: The share of the other packets that come before the outage; None for loss at random.
OUTAGES = {"random": None, "start": 0.0, "early": 0.3, "late": 0.85, "end": 1.0}
MODEMS = {
    "G8, 2 receive antennas, QPSK 1/2": ("G8", 2, {}),
    "alamouti, 1 receive antenna, QPSK 1/2": ("alamouti", 1, {}),
    "alamouti, 1 receive antenna, OFDM, 64QAM 3/4": (
        "alamouti",
        1,
        {"waveform": "ofdm", "constellation": "64qam", "fec": "3/4"},
    ),
    "alamouti, 1 receive antenna, OFDM, 256QAM, no error correction": (
        "alamouti",
        1,
        {"waveform": "ofdm", "constellation": "256qam", "fec": "none"},
    ),
}


def write_random(path: Path, megabytes: int) -> None:
    rng = np.random.default_rng(megabytes)
    with open(path, "wb") as file:
        for _ in range(megabytes):
            file.write(rng.bytes(10**6))


def carry(path: Path, loss: str) -> None:
    """In a process of its own, whose peak memory is then that of both ends."""
    copy, rng, outage = path.with_name("copy"), random.Random(1), OUTAGES[loss]
    with open(path, "rb") as file, FileOutput(copy) as output:
        source = FileSource(file, PacketFormat(repair=REPAIR), rounds=1)
        length = round(LOSS * source.packets_per_round)
        first = round((outage or 0) * (source.packets_per_round - length))
        with Reception(output, only=source.identity) as reception:
            for n, packet in enumerate(source.packets()):
                if not (rng.random() < LOSS if outage is None else first <= n < first + length):
                    reception.accept(packet)
            is_intact = reception.settle()["intact"]
    is_identical = is_intact and filecmp.cmp(path, copy, shallow=False)
    copy.unlink(missing_ok=True)
    print(json.dumps([is_identical, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000]))


def large_files(folder: Path, sizes: List[int]) -> bool:
    print("One pass with 20 % repair and 10 % loss")
    results = []
    for megabytes in sizes:
        write_random(folder / "file", megabytes)
        for loss in OUTAGES if megabytes == sizes[0] else ["random"]:
            command = [sys.executable, __file__, "--carry", str(folder / "file"), loss]
            is_identical, peak_mb = json.loads(subprocess.check_output(command))
            results.append(is_identical)
            state = "identical" if is_identical else "NOT WHOLE"
            kind = "at random" if loss == "random" else f"outage, {loss}"
            print(f"{megabytes:6} MB  {kind:<14} {state}  peak memory {peak_mb:.1f} MB")
    return all(results)


def cpu_s(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


class Tally:
    def __init__(self) -> None:
        self.files = self.bytes = 0

    def on_file(self, _: Any) -> None:
        self.files += 1

    def on_datagram(self, data: bytes) -> None:
        self.bytes += len(data)

    def on_stream_end(self, _: Any) -> None:
        pass


def receive(packets: List[bytes], folder: Path, key: Any) -> Tally:
    tally = Tally()
    receiver = _transport.receiver(tally, folder, key, hears_the_start=True)
    for packet in packets:
        receiver.accept(packet)
    receiver.finish()
    return tally


def as_pipe(data: bytes, form: PacketFormat) -> List[bytes]:
    sender = _transport.stream_sender(*form, is_pipe=True)
    sender.push(data, 0)
    sender.finish()
    return list(iter(lambda: sender.pull(0), None))


def modem_s(code: str, antennas: int, settings: Any, packet: bytes) -> float:
    """The receiver's CPU time for a packet at 40 dB, where it has least to do."""
    count, rng = 100, np.random.default_rng(1)
    sent = ostbc.modulate(code, packet, **settings)
    heard = np.exp(2j * np.pi * rng.random((antennas, len(sent)))) @ sent
    noise = rng.standard_normal((antennas, 2 * heard.shape[1])).view(complex) / np.sqrt(2)
    samples = np.tile((heard + noise * heard.std() * 10 ** (-40 / 20)).astype("c8"), count)

    def decode() -> None:
        packets = ostbc.demodulate(code, samples, waveform=settings.get("waveform", "sc"))
        assert len(packets) == count

    return min(cpu_s(decode) for _ in range(3)) / count


def cost(folder: Path) -> None:
    print("\nReceiver's CPU time for each 1500-byte packet, with a key, 20 % repair, 10 % loss")
    write_random(folder / "file", 12)
    each_s = {}
    for name, form, loss in (
        ("plain", PacketFormat(), 0.0),
        ("protected", PacketFormat(repair=REPAIR, key=KEY), LOSS),
    ):
        with open(folder / "file", "rb") as file:
            kinds = {"file": list(FileSource(file, form, 1).packets())}
        kinds["stream"] = as_pipe((folder / "file").read_bytes(), form)
        for kind, sent in kinds.items():
            rng = random.Random(1)
            kept = [packet for packet in sent if rng.random() >= loss]
            assert receive(kept, folder, form.key).files == (kind == "file")
            best_s = min(cpu_s(lambda: receive(kept, folder, form.key)) for _ in range(3))
            each_s[kind, name] = best_s / len(kept)
    for label, modem in MODEMS.items():
        decoding_s = modem_s(*modem, kept[0])
        print(f"{label}: the modem takes {1e6 * decoding_s:.0f} us")
        for kind in kinds:
            whole_s = each_s[kind, "protected"]
            added_s = whole_s - each_s[kind, "plain"]
            print(
                f"  {kind:<6}  repair and key add {1e6 * added_s:4.1f} us,"
                f" {added_s / (decoding_s + whole_s):.1%} of the whole receiver"
            )


def streams(folder: Path) -> None:
    print("\nShare of a stream's 40000 data packets that are not repaired, on a full link")
    losses = (0.02, 0.05, 0.1, 0.15, 0.2)
    print("repair" + "".join(f"{loss:>10.0%}" for loss in losses))
    data = bytes(40_000 * 20)
    for repair in (0.1, 0.2, 0.3, 0.5):
        sent, rng = as_pipe(data, PacketFormat(40, repair)), random.Random(1)
        kept = ([packet for packet in sent if rng.random() >= loss] for loss in losses)
        left = [1 - receive(packets, folder, None).bytes / len(data) for packets in kept]
        print(f"{repair:6.0%}" + "".join(f"{share:>10.2%}" for share in left))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("files", "cost", "streams"))
    parser.add_argument("--megabytes", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--carry", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.carry:
        carry(Path(args.carry[0]), args.carry[1])
        return 0
    with tempfile.TemporaryDirectory() as name:
        is_whole = args.only not in (None, "files") or large_files(Path(name), args.megabytes)
        for part in (cost, streams):
            if args.only in (None, part.__name__):
                part(Path(name))
    return int(not is_whole)


if __name__ == "__main__":
    sys.exit(main())
