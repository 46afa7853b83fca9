# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem beside GNU Radio's stock OFDM blocks, in samples per CPU-second."""
import resource
from typing import Any, Callable, Dict, List, Tuple

import numpy as np
from gnuradio import blocks, digital, gr, ostbc

PACKET_BYTES = 500
DISTINCT_PACKETS = 20
SNR_DB = 25
ROUNDS = 3
SOURCE_BUFFER_SAMPLES = 1 << 17
STOCK_SAMPLES = 2_000_000
OUR_SAMPLES = 30_000_000

#: Builds a flowgraph and returns it with a function that checks the run and counts its samples.
Case = Callable[[], Tuple[gr.top_block, Callable[[], int]]]

rng = np.random.default_rng(0)
PAYLOADS = [rng.bytes(PACKET_BYTES) for _ in range(DISTINCT_PACKETS)]


def noise(shape: Tuple[int, ...]) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def noisy(signal: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(np.mean(np.abs(signal) ** 2) / 10 ** (SNR_DB / 10))
    return signal + deviation * noise(signal.shape)


def repeating(graph: gr.top_block, samples: np.ndarray, count: int, target: Any) -> None:
    source = blocks.vector_source_c(samples, True)
    head = blocks.head(gr.sizeof_gr_complex, count)
    # As long as those behind a radio. With the default ones, the time goes to waking these two.
    for block in (source, head):
        block.set_min_output_buffer(0, SOURCE_BUFFER_SAMPLES)
    graph.connect(source, head, target)


def stock_transmitter(graph: gr.top_block, repeats: int) -> Any:
    modem = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    data = b"".join(PAYLOADS)
    graph.connect(
        blocks.vector_source_b(list(data), True),
        blocks.head(1, repeats * len(data)),
        blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length"),
        modem,
    )
    return modem


def stock_tx() -> Tuple[gr.top_block, Callable[[], int]]:
    graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(stock_transmitter(graph, 200), sink)
    return graph, lambda: sink.nitems_read(0)


def stock_rx() -> Case:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(stock_transmitter(graph, 1), sink)
    graph.run()
    signal = noisy(
        np.pad(np.reshape(sink.data(), (DISTINCT_PACKETS, -1)), ((0, 0), (48, 48))).ravel()
    )

    def build() -> Tuple[gr.top_block, Callable[[], int]]:
        graph, sink = gr.top_block(), blocks.null_sink(1)
        modem = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
        repeating(graph, signal, STOCK_SAMPLES, modem)
        graph.connect(modem, sink)
        expected = STOCK_SAMPLES / len(signal) * DISTINCT_PACKETS
        return graph, lambda: checked(
            STOCK_SAMPLES, sink.nitems_read(0) // PACKET_BYTES, 0.9 * expected
        )

    return build


def checked(samples: int, packets: int, least: float) -> int:
    if packets < least:
        raise RuntimeError(f"only {packets} packets of {least:.0f} were received")
    return samples


def our_transmitter(
    code: Any, settings: Dict[str, Any], packets: int, sinks: List[Any]
) -> Tuple[gr.top_block, Any]:
    graph, modem = gr.top_block(), ostbc.packet_tx(code, **settings)
    for number in range(packets):
        modem.send(PAYLOADS[number % DISTINCT_PACKETS])
    modem.close()
    for antenna in range(code.antennas):
        graph.connect((modem, antenna), sinks[antenna])
    return graph, modem


def our_tx(code: Any, settings: Dict[str, Any]) -> Case:
    """Counts the samples of one antenna."""

    def build() -> Tuple[gr.top_block, Callable[[], int]]:
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        ports = [(sink, antenna) for antenna in range(code.antennas)]
        graph, modem = our_transmitter(code, settings, 8000 // code.antennas**2 * 2, ports)
        return graph, lambda: modem.counters().samples

    return build


def our_rx(code: Any, rx: int, settings: Dict[str, Any], listening: bool = False) -> Case:
    sinks = [blocks.vector_sink_c() for _ in range(code.antennas)]
    our_transmitter(code, settings, DISTINCT_PACKETS, sinks)[0].run()
    signal = noisy(
        np.exp(2j * np.pi * rng.uniform(size=(rx, code.antennas)))
        @ [sink.data() for sink in sinks]
    )
    count = OUR_SAMPLES // rx
    expected = 0 if listening else count // signal.shape[1] * DISTINCT_PACKETS

    def build() -> Tuple[gr.top_block, Callable[[], int]]:
        graph, modem = gr.top_block(), ostbc.packet_rx(code, rx, **settings)
        for antenna, samples in enumerate(noise(signal.shape) if listening else signal):
            repeating(graph, samples, count, (modem, antenna))
        graph.msg_connect(modem, "pdus", blocks.message_debug(), "store")
        return graph, lambda: checked(count, modem.counters().packets, expected)

    return build


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime


def speed(case: Case) -> float:
    graph, samples = case()
    before = cpu_seconds()
    graph.run()
    return samples() / (cpu_seconds() - before)


def main() -> None:
    cases: Dict[Tuple[Any, ...], Case] = {("rx",): stock_rx(), ("tx",): stock_tx}
    links = [
        (w, c, rx)
        for w in ("sc", "ofdm", "dft-ofdm")
        for c, rx in (("alamouti", 1), ("alamouti", 2), ("G8", 1), ("G8", 2))
    ]
    for link in links:
        waveform, code, rx = link[0], ostbc.code(link[1]), link[2]
        for fec in ("none", "1/2"):
            cases[(*link, fec)] = our_rx(code, rx, {"waveform": waveform, "fec": fec})
        cases[(*link, "noise")] = our_rx(code, rx, {"waveform": waveform}, listening=True)
        if rx == 1:
            cases[(*link[:2], "tx")] = our_tx(code, {"waveform": waveform})

    best = dict.fromkeys(cases, 0.0)
    for _ in range(ROUNDS):
        for key, case in cases.items():
            best[key] = max(best[key], speed(case))

    print(
        f"MS per CPU-second on each antenna, and the ratio to stock; {PACKET_BYTES}-byte QPSK"
        " packets"
    )
    print(f"stock ofdm_rx {best['rx',] / 1e6:.2f}, stock ofdm_tx {best['tx',] / 1e6:.1f}\n")
    print(
        f"{'':22}"
        + "".join(
            f"{title:>16}"
            for title in ("rx uncoded", "rx rate 1/2", "rx on noise", "tx rate 1/2")
        )
    )
    for link in links:
        pairs = [(best[(*link, kind)], best["rx",]) for kind in ("none", "1/2", "noise")]
        pairs.append((best[(*link[:2], "tx")], best["tx",]))
        cells = "".join(f"{ours / 1e6:9.1f} {ours / stock:5.1f}x" for ours, stock in pairs)
        print(f"{link[0]:9}{link[1]:9}{link[2]} rx{cells}")


if __name__ == "__main__":
    main()
