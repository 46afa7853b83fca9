# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver finds in noise and in interference, where it should find nothing.

An argument is the number of samples, over all antennas, of each of the two.
"""
import sys
from typing import Any, Dict, List, Tuple

from gnuradio import blocks, gr, ostbc

NOISE: List[Dict[str, Any]] = [{}]
INTERFERENCE: List[Dict[str, Any]] = [
    {"tone_db": 20, "tone_hz": 120e3},
    {"interferer_db": 15, "interferer_kind": "qpsk", "interferer_bandwidth_hz": 500e3},
    {"interferer_db": 20, "interferer_hz": -80e3, "interferer_bandwidth_hz": 40e3},
    {"impulse_db": 35, "noise_burst_db": 20},
]
RECEIVERS = [("sc", "alamouti", 1), ("sc", "G8", 2), ("ofdm", "G4", 1), ("dft-ofdm", "G8", 2)]


def listen(waveform: str, code: str, rx: int, samples: int, seed: int, **faults: Any) -> Any:
    graph, receiver = gr.top_block(), ostbc.packet_rx(code, rx, waveform=waveform)
    air = ostbc.mimo_channel(1, rx, snr_db=0, seed=seed, **faults)
    size = gr.sizeof_gr_complex
    silence = [blocks.null_source(size), blocks.head(size, samples)]
    for block in silence:
        block.set_min_output_buffer(0, 1 << 17)
    graph.connect(*silence, air)
    for antenna in range(rx):
        graph.connect((air, antenna), (receiver, antenna))
    graph.run()
    return receiver.counters()


def count(kinds: List[Dict[str, Any]], samples: float) -> Tuple[int, int, int]:
    runs = [(*receiver, faults) for receiver in RECEIVERS for faults in kinds]
    found = [
        listen(waveform, code, rx, int(samples / len(runs) / rx), seed, **faults)
        for seed, (waveform, code, rx, faults) in enumerate(runs)
    ]
    return (
        sum(counters.packets for counters in found),
        sum(counters.failed_crcs + counters.cut_off for counters in found),
        sum(counters.detections for counters in found),
    )


def main() -> None:
    samples = float(sys.argv[1]) if len(sys.argv) > 1 else 1e9
    for title, kinds in (("noise", NOISE), ("interference", INTERFERENCE)):
        packets, headers, preambles = count(kinds, samples)
        print(
            f"{samples:g} samples of {title}: {packets} false packets, "
            f"{headers} false headers, {preambles} false preambles",
            flush=True,
        )


if __name__ == "__main__":
    main()
