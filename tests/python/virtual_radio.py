# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs on the virtual USRP. Each address has our type, so UHD searches no network."""
import contextlib
import itertools
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, ostbc, uhd
from support import data_of, tag

FREQ = 2.45e9
# So that a loaded machine is not taken for a dead device.
PATIENT_S = 120
_serials = itertools.count()


def device(**arguments):
    """A device of its own: UHD hands out an open one again if the serial is the same."""
    arguments = {"serial": f"T{next(_serials)}", **arguments}
    return ",".join(["type=ostbc_sim", *(f"{key}={value}" for key, value in arguments.items())])


def plain_device(**arguments):
    """What goes in comes out."""
    return device(**{"snr": "inf", "loss_db": 0, "lo_phase": "zero", **arguments})


def wait_for(condition):
    deadline = time.monotonic() + PATIENT_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def feed(graph, sink, samples, tags):
    for antenna, row in enumerate(samples):
        source = blocks.vector_source_c(np.asarray(row, complex).tolist(), False, 1, tags)
        graph.connect(source, (sink, antenna))


def capture(graph, source, antennas):
    sinks = [blocks.vector_sink_c() for _ in range(antennas)]
    for antenna, sink in enumerate(sinks):
        graph.connect((source, antenna), sink)
    return sinks


def open_both(args, tx_antennas, rx_antennas, tx=(), rx=()):
    common = {"freq_hz": FREQ, "gain_db": 20, "timeout_s": PATIENT_S}
    transmitter = ostbc.usrp_transmitter(tx_antennas, args, **{**common, **dict(tx)})
    return transmitter, ostbc.usrp_receiver(rx_antennas, args, **{**common, **dict(rx)})


def exchange(transmitter, receiver, samples, bursts=1):
    """Sends `samples`, a row per antenna, as equal bursts, and returns what was received."""
    length = len(samples[0]) // bursts
    listening, sending = gr.top_block(), gr.top_block()
    sinks = capture(listening, receiver, len(receiver.describe()["channels"]))
    feed(
        sending,
        transmitter,
        samples,
        [tag(n * length, "packet_len", length) for n in range(bursts)],
    )
    listening.start()
    wait_for(lambda: receiver.counters().samples)
    sending.run()
    receiver.finish(0.01)
    listening.wait()
    return data_of(sinks)


def from_first_sound(received, length):
    start = np.flatnonzero(np.abs(received).sum(axis=0))[0]
    return received[:, start : start + length]


def time_tag(offset, time_s):
    whole = int(time_s)
    value = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(time_s - whole)))
    return tag(offset, "tx_time", value)


def stock_blocks(args, tx_channels=1, rx_channels=1, rate=1e6):
    ostbc.virtual_usrp_path()
    sink = uhd.usrp_sink(
        args, uhd.stream_args("fc32", channels=list(range(tx_channels))), "packet_len"
    )
    source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=list(range(rx_channels))))
    for block in (sink, source):
        block.set_samp_rate(rate)
    return sink, source


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


class Link:
    """Alamouti's packets from `radio_tx` to `radio_rx`, which may be ours or gr-uhd's."""

    def __init__(self, radio_tx, radio_rx, **settings):
        self.radio_tx, self.radio_rx = radio_tx, radio_rx
        self.tx = ostbc.packet_tx("alamouti", **settings)
        self.rx = ostbc.packet_rx("alamouti", 2)
        self.heard = heard = []
        self.rx.on_packet(lambda packet: packet.crc_ok and heard.append(packet))
        self.graph = gr.top_block()
        for antenna in range(2):
            self.graph.connect((self.tx, antenna), (radio_tx, antenna))
            self.graph.connect((radio_rx, antenna), (self.rx, antenna))

    def payloads(self):
        return [packet.payload for packet in self.heard]

    def await_samples(self):
        before = self.rx.counters().samples
        wait_for(lambda: self.rx.counters().samples > before)

    def post(self, payload, time_s=None):
        metadata = pmt.to_pmt({} if time_s is None else {"tx_time": time_s})
        data = pmt.init_u8vector(len(payload), list(payload))
        self.tx._post(pmt.intern("pdus"), pmt.cons(metadata, data))


#: The arguments for two channels of each product.
PRODUCTS = {
    "B210": {"product": "B210"},
    "X310": {"product": "X310"},
    "N310": {"product": "N310", "tx_channels": 2, "rx_channels": 2},
    "N210": {"product": "N210", "mboards": 2},
}


def open_product(name, tx=(), **arguments):
    cable = {"clock_source": "internal,mimo"} if name == "N210" else {}
    return open_both(device(**PRODUCTS[name], **arguments), 2, 2, {**cable, **dict(tx)})
