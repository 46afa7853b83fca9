# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks written in Python, restarted again and again. test_blocks.cc has the rest."""
import numpy as np
from gnuradio import blocks, gr, ostbc
from gnuradio.ostbc import qtgui
from PyQt5.QtWidgets import QApplication
from virtual_radio import device, open_both, wait_for

APPLICATION = QApplication(["test", "-platform", "offscreen"])
RESTARTS = 100


def test_the_qt_sinks():
    graph, source = gr.top_block(), blocks.vector_source_c([0], True)
    power, matrix = qtgui.power_sink(1, window=64), qtgui.channel_sink(1, streams=True)
    graph.connect(source, power)
    graph.connect(source, matrix)
    for level in range(1, RESTARTS + 1):
        source.set_data([level])
        graph.start()
        wait_for(lambda: np.allclose(power.stats().mean_power or 0, level**2))
        wait_for(lambda: np.allclose(matrix.channel(), level))
        graph.stop()
        graph.wait()


def test_the_usrp_blocks():
    radio_tx, radio_rx = open_both(device(tx_channels=2), 2, 2)
    modem_tx, modem_rx = ostbc.packet_tx("alamouti"), ostbc.packet_rx("alamouti", 2)
    graph = gr.top_block()
    for antenna in range(2):
        graph.connect((modem_tx, antenna), (radio_tx, antenna))
        graph.connect((radio_rx, antenna), (modem_rx, antenna))
    for number in range(1, RESTARTS + 1):
        heard = radio_rx.counters().samples
        graph.start()
        wait_for(lambda: radio_rx.counters().samples > heard)
        modem_tx.send(b"again")
        wait_for(lambda: modem_rx.counters().packets == number)
        graph.stop()
        graph.wait()
    assert radio_rx.counters().overflows == radio_tx.counters().late == 0
