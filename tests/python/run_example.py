# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the example of the given name, as compiled into the working folder, and checks it."""
import importlib
import inspect
import os
import socket
import sys
import time

import numpy as np
import psutil
from gnuradio import blocks
from PyQt5.QtWidgets import QApplication

# Only so that a failure ends.
PATIENCE_SECONDS = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.01)


def begin(graph):
    graph.start()
    # As in the main() of a newer Companion, whose function probes wait for it.
    if hasattr(graph, "flowgraph_started"):
        graph.flowgraph_started.set()
    graph.show()


def receives(receiver, packets=5):
    goal = receiver.counters().packets + packets
    wait_until(lambda: receiver.counters().packets >= goal)


def tap(graph, block):
    """Returns a function that gives the next symbols to leave the block."""
    sink = blocks.vector_sink_c()
    graph.connect(block, sink)

    def symbols():
        sink.reset()
        wait_until(lambda: len(sink.data()) > 8192)
        return np.array(sink.data())

    return symbols


def g8_beside_th(example):
    graph = example()
    g8, th = tap(graph, graph.g8_decoder), tap(graph, graph.th_decoder)
    begin(graph)
    # Rapp's law at the limit, and at twice its power.
    assert abs(np.abs(g8()).mean() - 2**-0.25) < 0.02
    assert abs(np.abs(th()).mean() - 5**-0.25) < 0.02
    assert np.allclose(graph.g8_power.stats().peak_to_average, 1)
    assert np.allclose(graph.th_power.stats().peak_to_average, 2)
    graph.set_drive_db(-15)
    graph.set_snr_db(40)
    wait_until(lambda: np.abs(np.abs(th()) - 1).mean() < 0.02)
    return graph


def differential(example):
    graph = example()
    received = tap(graph, graph.decoder)
    begin(graph)
    # The fourth power takes QPSK's four points to -1.
    assert abs(np.mean(received() ** 4) + 1) < 0.15
    graph.set_cfo_hz(2000)
    wait_until(lambda: abs(np.mean(received() ** 4) + 1) > 0.3)
    return graph


def packet_loopback(example):
    graph = example()
    begin(graph)
    receives(graph.receiver)
    assert np.abs(graph.matrix.channel()[:, 1:]).max() > 0.5
    graph.set_working(1)
    wait_until(lambda: np.abs(graph.matrix.channel()[:, 1:]).max() < 0.1)
    receives(graph.receiver)
    wait_until(lambda: "received" in graph.status)
    return graph


def udp_link(example):
    graph = example(port=0)
    (server,) = psutil.Process().connections("udp")
    assert server.laddr.ip == "127.0.0.1"
    begin(graph)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        client.bind(("127.0.0.1", 0))
        client.settimeout(PATIENCE_SECONDS)
        for datagram in (b"x", bytes(range(256)) * 32, b"the last"):
            client.sendto(datagram, server.laddr)
            assert client.recv(10_000) == datagram
    wait_until(lambda: graph.receiver.counters().packets == 3)
    return graph


def on_the_virtual_usrp(example, pace="host"):
    """At the host's pace, the device's clock waits for a busy machine."""
    device = inspect.signature(example).parameters["device"].default
    assert "type=ostbc_sim" in device.split(",")
    graph = example(device=device.replace("pace=real", f"pace={pace}"))
    begin(graph)
    return graph


def usrp_transmitter(example):
    graph = on_the_virtual_usrp(example)
    wait_until(lambda: graph.radio.counters().acknowledged >= 5)
    assert min(graph.power.stats().mean_power) > 0.1
    graph.set_gain_db(10)
    assert graph.radio.describe()["gain_db"] == [10, 10]
    return graph


def usrp_receiver(example):
    # With nothing sent, only real time moves the device's clock.
    graph = on_the_virtual_usrp(example, "real")
    wait_until(lambda: graph.receiver.counters().samples > 200_000)
    wait_until(lambda: "no preamble" in graph.advice)
    return graph


def usrp_virtual(example):
    graph = on_the_virtual_usrp(example)
    receives(graph.receiver)
    assert graph.matrix.channel().shape == (2, 8)
    return graph


def soapy_transmitter(example):
    graph = on_the_virtual_usrp(example)
    wait_until(lambda: graph.transmitter.counters().packets >= 5)
    counters = graph.transmitter.counters()
    assert counters.samples > (counters.packets + 1) * graph.transmitter.burst_samples(500)
    graph.set_gain_db(10)
    assert [graph.radio.get_gain(channel) for channel in (0, 1)] == [10, 10]
    return graph


def soapy_receiver(example):
    # In one process, the two examples share the virtual device.
    graph = on_the_virtual_usrp(example)
    sender = on_the_virtual_usrp(importlib.import_module("soapy_transmitter").soapy_transmitter)
    receives(graph.receiver)
    wait_until(lambda: "received" in graph.status and graph.matrix.channel().shape == (1, 2))
    assert np.abs(graph.matrix.channel()).min() > 0.05
    sender.stop()
    sender.wait()
    return graph


if __name__ == "__main__":
    name = sys.argv[1]
    sys.path.insert(0, os.getcwd())
    application = QApplication([])
    running = globals()[name](getattr(importlib.import_module(name), name))
    running.grab()
    running.stop()
    running.wait()
