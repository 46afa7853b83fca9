# SPDX-License-Identifier: GPL-3.0-or-later
"""How fast this computer runs the modem, in CPU time, so that other work counts little."""
import os
import time
from typing import Any, Callable, List, NamedTuple, Tuple

import numpy as np
from gnuradio import blocks, gr

from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas, run_flowgraph

#: The share of a core that the modem may take. The rest is for the radio's driver, and for
#: catching up after the system has paused the program.
CORE_SHARE = 0.5
#: Of CPU time, for each end.
MEASURING_S = 1.0

# The receiver hears a loop of about this many samples, which hold several different packets.
_LOOP_SAMPLES = 1 << 17
# A longer burst would take gigabytes on its way through Python.
_MOST_BURST_SAMPLES = 1 << 21
# As a share of the sample rate: every real link has an offset, and removing it takes time.
_FREQUENCY_OFFSET = 1e-3

#: Runs about so many rounds of work, and gives the samples per antenna and the CPU-seconds.
_Trial = Callable[[int], Tuple[int, float]]


class Speed(NamedTuple):
    """Rates are samples per CPU-second on each antenna."""

    transmit_rate: float
    receive_rate: float
    payload_bits_per_sample: float
    delivered_share: float

    def link_rate(self) -> float:
        """With both ends on this computer: each has a core to itself, if there are two."""
        if len(os.sched_getaffinity(0)) > 1:
            return min(self.transmit_rate, self.receive_rate)
        return 1 / (1 / self.transmit_rate + 1 / self.receive_rate)


def _cpu_seconds(graph: gr.top_block) -> float:
    start = time.process_time()
    run_flowgraph(graph, lambda: None)
    return time.process_time() - start


def _rate(trial: _Trial) -> float:
    """Lengthens the trial until starting the flowgraph no longer counts."""
    rounds, samples, seconds = 1, 0, 0.0
    while seconds < MEASURING_S / 2:
        samples, seconds = trial(rounds)
        rounds = int(rounds * min(MEASURING_S / max(seconds, 1e-6), 30)) + 1
    return samples / seconds


def _loaded(code: Any, config: Any, payloads: List[bytes]) -> Any:
    modem = core.packet_tx(code, config, queue_bytes=1 << 40)
    for payload in payloads:
        modem.send(payload)
    modem.close()
    return modem


def _heard(modem: Any, antennas: int, rx: int, snr_db: float, sample_rate: float) -> List[Any]:
    phases = np.random.default_rng(0).uniform(size=(rx, antennas))
    channel = core.mimo_channel(
        antennas,
        rx,
        h=np.exp(2j * np.pi * phases),
        snr_db=snr_db,
        signal_power=modem.signal_power(),
        samples_per_symbol=modem.samples_per_symbol(),
        sample_rate=sample_rate,
        cfo_hz=_FREQUENCY_OFFSET * sample_rate,
    )
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(rx)]
    connect_antennas(graph, modem, channel, antennas)
    for antenna, sink in enumerate(sinks):
        graph.connect((channel, antenna), sink)
    run_flowgraph(graph, lambda: None)
    return [sink.data() for sink in sinks]


def measure(code: Any, config: Any, rx: int, packet_bytes: int, snr_db: float) -> Speed:
    """Both ends are measured with packets that follow each other without a pause."""
    burst_samples = core.packet_tx(code, config).burst_samples(packet_bytes)
    if burst_samples > _MOST_BURST_SAMPLES:
        raise ValueError(
            f"--speed measures bursts of up to {_MOST_BURST_SAMPLES} samples, and these have "
            f"{burst_samples}: lower --packet-bytes or --padding"
        )
    rng = np.random.default_rng(0)
    payloads = [rng.bytes(packet_bytes) for _ in range(_LOOP_SAMPLES // burst_samples + 1)]
    heard = _heard(
        _loaded(code, config, payloads), code.antennas, rx, snr_db, config.sample_rate
    )
    delivered_shares = []

    def transmit(rounds: int) -> Tuple[int, float]:
        graph, modem = gr.top_block(), _loaded(code, config, payloads * rounds)
        connect_antennas(graph, modem, blocks.null_sink(gr.sizeof_gr_complex), code.antennas)
        seconds = _cpu_seconds(graph)
        return modem.counters().samples, seconds

    def receive(rounds: int) -> Tuple[int, float]:
        graph, modem = gr.top_block(), core.packet_rx(code, rx, config)
        for antenna, samples in enumerate(heard):
            source = blocks.vector_source_c(samples, True)
            head = blocks.head(gr.sizeof_gr_complex, rounds * len(samples))
            # As long as those behind a radio. With short ones, the time goes to waking threads.
            for block in (source, head):
                block.set_min_output_buffer(0, _LOOP_SAMPLES)
            graph.connect(source, head, (modem, antenna))
        seconds = _cpu_seconds(graph)
        delivered_shares.append(modem.counters().packets / (rounds * len(payloads)))
        return modem.counters().samples, seconds

    rates = _rate(transmit), _rate(receive)
    return Speed(*rates, 8 * packet_bytes / burst_samples, delivered_shares[-1])
