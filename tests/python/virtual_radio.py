# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs on the virtual USRP. Each address has our type, so UHD searches no network."""
import itertools
import time

import numpy as np
from gnuradio import blocks, gr, ostbc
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
