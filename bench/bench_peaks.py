# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/peak-reduction.md: peaks, gain, leakage and speed, off and on."""
import math
import time
from typing import Any, Dict

import numpy as np
from gnuradio import blocks, gr, ostbc

PACKET_BYTES = 500
OVERSAMPLING = 4
GAP_SAMPLES = 256
SNR_STEP_DB = 0.4


class Bursts:
    """Eight packets of random bytes as the transmitter sends them, and what they measure."""

    def __init__(self, code: str, **settings: Any) -> None:
        self.code, self.config = ostbc.code(code), ostbc.modem_config(**settings)
        self.config.padding_samples = 0
        self.payloads = [np.random.default_rng(n).bytes(PACKET_BYTES) for n in range(8)]
        sinks = [blocks.vector_sink_c() for _ in range(self.code.antennas)]
        graph, self.sender = self._flowgraph(sinks, len(self.payloads))
        graph.run()
        #: (antennas, packets, samples)
        self.samples = np.array([sink.data() for sink in sinks], np.complex64).reshape(
            len(sinks), len(self.payloads), -1
        )
        self.power = float(np.mean(abs(self.samples) ** 2)) * len(sinks)

    def _flowgraph(self, ports: Any, packets: int) -> Any:
        graph, sender = gr.top_block(), ostbc.packet_tx(self.code, self.config)
        for number in range(packets):
            sender.send(self.payloads[number % len(self.payloads)])
        sender.close()
        for antenna, port in enumerate(ports):
            graph.connect((sender, antenna), port)
        return graph, sender

    def _spectrum(self) -> np.ndarray:
        return np.fft.fft(self.samples, 512 * (self.samples.shape[2] // 512 + 2))

    def peak_db(self) -> float:
        """The highest power on any antenna, between samples too, over an antenna's mean."""
        spectrum = self._spectrum()
        delay = np.exp(-2j * np.pi * np.fft.fftfreq(spectrum.shape[2], OVERSAMPLING))
        peak = max(abs(np.fft.ifft(spectrum * delay**n)).max() for n in range(OVERSAMPLING))
        return 10 * math.log10(peak**2 * self.code.antennas / self.power)

    def leakage_db(self) -> float:
        """All power outside the band, up to half the sample rate, over the total."""
        density = np.sum(abs(self._spectrum()) ** 2, (0, 1))
        # With OFDM, the band is the data carriers and DC.
        excess = self.config.rolloff if self.config.waveform == "sc" else 0
        width = (1 + excess) / self.sender.samples_per_symbol()
        width += 0 if self.config.waveform == "sc" else 1 / self.config.fft_size
        outside = abs(np.fft.fftfreq(len(density), 1)) > width / 2
        return 10 * math.log10(density[outside].sum() / density.sum())

    def loss(self, snr_db: float, packets: int) -> float:
        """Without fading, at a receiver that is told nothing of peak reduction."""
        rng = np.random.default_rng(1)
        antennas, distinct, length = self.samples.shape
        parts = rng.standard_normal((packets, length + GAP_SAMPLES, 2), np.float32)
        heard = parts.view(np.complex64)[..., 0]
        heard *= (self.sender.samples_per_symbol() / 10 ** (snr_db / 10) / 2) ** 0.5
        for number, row in enumerate(heard):
            paths = np.exp(2j * np.pi * rng.random(antennas)) / self.power**0.5
            row[:length] += paths.astype(np.complex64) @ self.samples[:, number % distinct]
        shared = "waveform samples_per_symbol rolloff fft_size cyclic_prefix guard_carriers"
        settings = {name: getattr(self.config, name) for name in shared.split()}
        graph, receiver = gr.top_block(), ostbc.packet_rx(self.code, 1, **settings)
        stream = np.pad(heard.ravel() / 20, 4 * GAP_SAMPLES)
        graph.connect(blocks.vector_source_c(stream.tolist()), receiver)
        graph.run()
        return 1 - int(receiver.counters().packets) / packets

    def threshold_db(self, guess_db: float, packets: int, target: float = 0.1) -> float:
        """The SNR at which `target` is lost, between the two nearest steps from the guess."""
        losses: Dict[int, float] = {}

        def depth(step: int) -> float:
            if step not in losses:
                losses[step] = self.loss(guess_db + step * SNR_STEP_DB, packets)
            return math.log(max(losses[step], 0.5 / packets) / target)

        step = 0
        while depth(step) < 0:
            step -= 1
        while depth(step + 1) > 0:
            step += 1
            if step * SNR_STEP_DB > 10:
                return math.inf
        return guess_db + SNR_STEP_DB * (step + depth(step) / (depth(step) - depth(step + 1)))

    def speed(self) -> float:
        """Samples on each antenna per CPU-second."""
        antennas, _, length = self.samples.shape
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        ports = [(sink, antenna) for antenna in range(antennas)]
        graph, sender = self._flowgraph(ports, 60_000_000 // (antennas * length))
        start = time.process_time()
        graph.run()
        return int(sender.counters().samples) / (time.process_time() - start)


def report(code: str, waveform: str, constellation: str, fec: str, guess_db: float) -> None:
    settings = {"waveform": waveform, "constellation": constellation, "fec": fec}
    off, on = (Bursts(code, peak_reduction=flag, **settings) for flag in (False, True))
    peaks = off.peak_db(), on.peak_db()
    before = off.threshold_db(guess_db, 300)
    cost = on.threshold_db(before, 300) - before
    speeds = np.max([(off.speed(), on.speed()) for _ in range(2)], 0)
    print(
        f"| {code} | `{waveform}` | {constellation.upper()}, `{fec}` "
        f"| {peaks[0]:.1f}, {peaks[1]:.1f} | {cost:.1f} | {peaks[0] - peaks[1] - cost:.1f} "
        f"| {10 * math.log10(on.power / off.power):.1f} "
        f"| {off.leakage_db():.1f}, {on.leakage_db():.1f} | {speeds[1] / speeds[0]:.2f} |",
        flush=True,
    )


def main() -> None:
    print("| Code | Waveform | Coding | Peak | Cost | Gain | Level | Leakage | Speed |")
    for waveform in ("sc", "dft-ofdm", "ofdm"):
        for code, guess_db in (("G8", 0.4), ("G4", 2.2), ("alamouti", 3.4)):
            report(code, waveform, "qpsk", "1/2", guess_db + 0.4 * (waveform != "sc"))
        report("G8", waveform, "16qam", "1/2", 6.2)
        report("G8", waveform, "256qam", "3/4", 21.5)


if __name__ == "__main__":
    main()
