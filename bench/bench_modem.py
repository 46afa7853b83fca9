# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem beside GNU Radio's stock OFDM blocks, in payload bits and samples per CPU-second.

An argument is a regular expression, and keeps only the rows whose title it matches.
"""
import re
import resource
import sys
import time
from dataclasses import dataclass, field
from typing import Any, Callable, Dict, List, NamedTuple, Optional, Tuple

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, ostbc, pdu

PACKET_BYTES = 500
DISTINCT_PACKETS = 20
ROUNDS = 3
SOURCE_BUFFER_SAMPLES = 1 << 17
STOCK_SAMPLES = 1_000_000
OUR_SAMPLES = 16_000_000
#: Frames that need a second pass take this many times as long, so their runs are shorter.
HARD_SHARE = 8
#: Each constellation gets this much more SNR than QPSK does.
SNR_DB = 25
EXTRA_DB = {"16qam": 5, "64qam": 10, "256qam": 15}


class Work(NamedTuple):
    """Of one run: samples on each antenna, and payload bytes."""

    samples: int
    payload: int


class Speed(NamedTuple):
    samples: float = 0
    bits: float = 0
    samples_by_clock: float = 0


#: Builds a flowgraph, and returns it with a function that checks the run and counts its work.
Case = Callable[[], Tuple[gr.top_block, Callable[[], Work]]]


@dataclass
class Link:
    waveform: str = "ofdm"
    code: str = "alamouti"
    rx: int = 1
    constellation: str = "qpsk"
    fec: str = "ldpc-1/2"
    size: int = PACKET_BYTES
    condition: str = ""
    snr_db: Optional[float] = None
    carrier_db: Optional[float] = None
    least_share: float = 1
    is_hard: bool = False
    receiver: Dict[str, Any] = field(default_factory=dict)

    def title(self) -> str:
        return (
            f"{self.waveform} {self.code} {self.rx} rx {self.constellation} {self.fec} "
            f"{self.size} B {self.condition}"
        ).strip()

    def settings(self) -> Dict[str, Any]:
        return {"waveform": self.waveform, "constellation": self.constellation, "fec": self.fec}


LINKS = [
    *(Link(fec=fec) for fec in ("none", "1/2", "ldpc-1/2")),
    *(Link(rx=rx) for rx in (2, 4, 8)),
    Link(rx=2, constellation="16qam"),
    *(Link(rx=2, constellation="64qam", fec=fec) for fec in ("3/4", "ldpc-3/4")),
    Link(rx=2, constellation="256qam", fec="ldpc-5/6"),
    *(Link(size=size) for size in (50, 8192)),
    *(Link(waveform, rx=rx) for waveform in ("sc", "dft-ofdm") for rx in (1, 2)),
    *(Link(waveform, "G8", rx) for waveform in ("sc", "ofdm") for rx in (1, 2)),
    Link("sc", fec="1/2"),
    Link("sc", "G8", 2, fec="1/2"),
    Link(condition="2 dB above threshold", snr_db=3, least_share=0.99),
    Link(condition="carrier 10 dB over", carrier_db=10, least_share=0.9, is_hard=True),
    Link(condition="all just fail", snr_db=-0.5, least_share=0, is_hard=True),
    Link(
        condition="all hopeless", constellation="64qam", snr_db=3, least_share=0, is_hard=True
    ),
    Link(condition="noise only", snr_db=-60, least_share=0),
]
#: Where decoding dominates: one thread, and two.
THREADED = [
    Link(
        condition=f"threads={threads}, at threshold",
        snr_db=0.8,
        least_share=0.5,
        receiver={"threads": threads},
    )
    for threads in (1, 2)
]
SENDERS = [
    Link(waveform, code, fec="1/2")
    for waveform in ("sc", "ofdm", "dft-ofdm")
    for code in ("alamouti", "G8")
]


def payloads(size: int) -> List[bytes]:
    return [np.random.default_rng(seed).bytes(size) for seed in range(DISTINCT_PACKETS)]


def noisy(signal: np.ndarray, snr_db: float) -> np.ndarray:
    # Near the threshold the cost depends on the noise, so rows that are compared share theirs.
    rng = np.random.default_rng(0)
    noise = (rng.normal(size=signal.shape) + 1j * rng.normal(size=signal.shape)) / np.sqrt(2)
    return signal + noise * np.sqrt(np.mean(np.abs(signal) ** 2) / 10 ** (snr_db / 10))


def repeating(graph: gr.top_block, samples: np.ndarray, count: int, target: Any) -> None:
    source = blocks.vector_source_c(samples, True)
    head = blocks.head(gr.sizeof_gr_complex, count)
    # As long as those behind a radio. With the default ones, the time goes to waking these two.
    for block in (source, head):
        block.set_min_output_buffer(0, SOURCE_BUFFER_SAMPLES)
    graph.connect(source, head, target)


def checked(work: Work, least_bytes: float) -> Work:
    if work.payload < least_bytes:
        raise RuntimeError(f"only {work.payload} bytes of {least_bytes:.0f} were received")
    return work


def stock_transmitter(graph: gr.top_block, repeats: int) -> Any:
    modem = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    data = b"".join(payloads(PACKET_BYTES))
    graph.connect(
        blocks.vector_source_b(list(data), True),
        blocks.head(1, repeats * len(data)),
        blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length"),
        modem,
    )
    return modem


def stock_tx() -> Tuple[gr.top_block, Callable[[], Work]]:
    graph, sink, repeats = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex), 100
    graph.connect(stock_transmitter(graph, repeats), sink)
    return graph, lambda: Work(sink.nitems_read(0), repeats * DISTINCT_PACKETS * PACKET_BYTES)


def stock_rx() -> Case:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(stock_transmitter(graph, 1), sink)
    graph.run()
    bursts = np.pad(np.reshape(sink.data(), (DISTINCT_PACKETS, -1)), ((0, 0), (48, 48)))
    signal = noisy(bursts.ravel(), SNR_DB)

    def build() -> Tuple[gr.top_block, Callable[[], Work]]:
        graph, sink = gr.top_block(), blocks.null_sink(1)
        modem = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
        repeating(graph, signal, STOCK_SAMPLES, modem)
        graph.connect(modem, sink)
        expected = STOCK_SAMPLES / len(signal) * DISTINCT_PACKETS * PACKET_BYTES
        return graph, lambda: checked(Work(STOCK_SAMPLES, sink.nitems_read(0)), 0.9 * expected)

    return build


def our_transmitter(link: Link, packets: int, sinks: List[Any]) -> Tuple[gr.top_block, Any]:
    graph, modem = gr.top_block(), ostbc.packet_tx(link.code, **link.settings())
    distinct = payloads(link.size)
    for number in range(packets):
        modem.send(distinct[number % DISTINCT_PACKETS])
    modem.close()
    for antenna, sink in enumerate(sinks):
        graph.connect((modem, antenna), sink)
    return graph, modem


def our_tx(link: Link) -> Case:
    antennas = ostbc.code(link.code).antennas

    def build() -> Tuple[gr.top_block, Callable[[], Work]]:
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        ports = [(sink, antenna) for antenna in range(antennas)]
        graph, modem = our_transmitter(link, 8000 // antennas, ports)
        return graph, lambda: Work(modem.counters().samples, modem.counters().bytes)

    return build


def our_rx(link: Link) -> Case:
    sinks = [blocks.vector_sink_c() for _ in range(ostbc.code(link.code).antennas)]
    graph, sender = our_transmitter(link, DISTINCT_PACKETS, sinks)
    graph.run()
    paths = np.exp(2j * np.pi * np.random.default_rng(1).uniform(size=(link.rx, len(sinks))))
    clean = paths @ [sink.data() for sink in sinks]
    ample_db = SNR_DB + EXTRA_DB.get(link.constellation, 0)
    snr_db = ample_db if link.snr_db is None else link.snr_db
    signal = noisy(clean, snr_db - 10 * np.log10(sender.samples_per_symbol()))
    if link.carrier_db is not None:
        cycles = np.arange(signal.shape[1]) * (signal.shape[1] // 9) / signal.shape[1]
        amplitude = np.sqrt(np.mean(np.abs(clean) ** 2) * 10 ** (link.carrier_db / 10))
        signal += amplitude * np.exp(2j * np.pi * cycles)
    count = OUR_SAMPLES // link.rx // (HARD_SHARE if link.is_hard else 1)
    least = link.least_share * (count // signal.shape[1]) * DISTINCT_PACKETS * link.size

    def build() -> Tuple[gr.top_block, Callable[[], Work]]:
        graph = gr.top_block()
        modem = ostbc.packet_rx(link.code, link.rx, waveform=link.waveform, **link.receiver)
        for antenna, samples in enumerate(signal):
            repeating(graph, samples, count, (modem, antenna))
        # It passes no PDU on, and so stands for the stock receiver's null sink.
        sink = pdu.pdu_filter(pmt.intern("rescued"), pmt.intern("neither"))
        graph.msg_connect(modem, "pdus", sink, "pdus")
        return graph, lambda: checked(Work(count, modem.counters().bytes), least)

    return build


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime


def speed(case: Case) -> Speed:
    graph, count = case()
    cpu_before, clock_before = cpu_seconds(), time.perf_counter()
    graph.run()
    cpu, clock = cpu_seconds() - cpu_before, time.perf_counter() - clock_before
    work = count()
    return Speed(work.samples / cpu, 8 * work.payload / cpu, work.samples / clock)


def print_table(heading: str, stock: Speed, rows: Dict[str, Speed]) -> None:
    print(f"\n{heading:60}{'Mbit/CPU-s':>17}{'MS/CPU-s':>17}")
    for title, own in {"stock": stock, **rows}.items():
        print(
            f"{title:60}{own.bits / 1e6:10.1f}{own.bits / stock.bits:6.1f}x"
            f"{own.samples / 1e6:10.1f}{own.samples / stock.samples:6.1f}x"
        )


def main() -> None:
    wanted = re.compile(sys.argv[1] if len(sys.argv) > 1 else "")
    receiving = {
        link.title(): our_rx(link) for link in LINKS + THREADED if wanted.search(link.title())
    }
    titles = {f"send {link.waveform} {link.code}": link for link in SENDERS}
    sending = {title: our_tx(link) for title, link in titles.items() if wanted.search(title)}
    cases = {"ofdm_rx": stock_rx(), "ofdm_tx": stock_tx, **receiving, **sending}
    best = dict.fromkeys(cases, Speed())
    for _ in range(ROUNDS):
        for title, case in cases.items():
            best[title] = Speed(*(max(pair) for pair in zip(best[title], speed(case))))

    print_table("Receiving", best["ofdm_rx"], {title: best[title] for title in receiving})
    print_table("Sending", best["ofdm_tx"], {title: best[title] for title in sending})
    one, two = (best.get(link.title()) for link in THREADED)
    if one and two:
        ratio = two.samples_by_clock / one.samples_by_clock
        print(f"\nBy the wall clock, two threads receive {ratio:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
