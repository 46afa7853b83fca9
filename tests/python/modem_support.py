# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
from gnuradio import blocks, gr, ostbc
from support import data_of, gaussian

WAVEFORMS = ["sc", "ofdm", "dft-ofdm"]


def pdu(payload, metadata=pmt.PMT_NIL):
    return pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))


def drain(transmitter, antennas):
    """Runs a transmitter until its queue is empty, and returns a sink per antenna."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(antennas)]
    for antenna, sink in enumerate(sinks):
        graph.connect((transmitter, antenna), sink)
    # The scheduler's own signal that the sender of the PDUs has finished.
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return sinks


def transmit(code, payloads, **settings):
    """(antennas, samples)"""
    transmitter = ostbc.packet_tx(code, **settings)
    for payload in payloads:
        assert transmitter.send(payload)
    return data_of(drain(transmitter, ostbc.code(code).antennas))


def over_air(sent, rx=1, snr_db=30, seed=0):
    """Through a random matrix whose entries have unit size. The SNR is per sample."""
    rng = np.random.default_rng(seed)
    y = np.exp(2j * np.pi * rng.uniform(size=(rx, len(sent)))) @ sent
    return y + gaussian(rng, *y.shape) * np.sqrt(np.mean(np.abs(y) ** 2) / 10 ** (snr_db / 10))


def receive(code, y, tags=(), chunk=10_000_000, **settings):
    """The packets whose CRC holds, and the receiver."""
    graph, receiver, packets = gr.top_block(), ostbc.packet_rx(code, len(y), **settings), []
    receiver.on_packet(lambda packet: packet.crc_ok and packets.append(packet))
    for antenna, samples in enumerate(y):
        graph.connect(
            blocks.vector_source_c(np.asarray(samples).tolist(), False, 1, tags),
            (receiver, antenna),
        )
    graph.run(chunk)
    return packets, receiver


def payloads_of(packets):
    return [packet.payload for packet in packets]


def random_payloads(*sizes):
    rng = np.random.default_rng(len(sizes))
    return [rng.bytes(size) for size in sizes]
