# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt sinks, judged by the pixels that they draw."""
import sys
import time

import numpy as np
import pmt
import pytest
from companion import run
from gnuradio import blocks, gr, ostbc
from gnuradio.ostbc import qtgui
from gnuradio.ostbc.qtgui._power import CLIPPED_COLOUR, MEAN_COLOUR, PEAK_COLOUR
from PyQt5.QtWidgets import QApplication

APPLICATION = QApplication(["test", "-platform", "offscreen"])


def pixels(sink):
    sink.widget().resize(640, 480)
    image = sink.widget().grab().toImage()
    data = image.constBits().asstring(image.byteCount())
    return np.frombuffer(data, np.uint32).reshape(image.height(), image.width())


def bar_heights(image, *colours):
    """Left to right, below the key."""
    columns = np.isin(image[30:], [colour.rgb() for colour in colours]).sum(axis=0)
    runs = np.split(columns, np.flatnonzero(np.diff(columns > 0)) + 1)
    return [run.max() for run in runs if run.any()]


def feed(sink, rows, vlen=1):
    graph = gr.top_block()
    for port, row in enumerate(rows):
        graph.connect(blocks.vector_source_c(np.ravel(row).tolist(), vlen=vlen), (sink, port))
    graph.run()
    return sink


def test_bars_are_as_high_as_the_powers():
    rows = [[0.5, 0.5j], [0.5**0.5, 0], [0.25, -0.25]]
    image = pixels(feed(qtgui.power_sink(3, window=2), rows))
    unit = bar_heights(image, MEAN_COLOUR)[0] / 0.25
    assert np.divide(bar_heights(image, MEAN_COLOUR), unit) == pytest.approx(
        [0.25, 0.25, 0.0625], abs=0.01
    )
    assert np.divide(bar_heights(image, PEAK_COLOUR, MEAN_COLOUR), unit) == pytest.approx(
        [0.25, 0.5, 0.0625], abs=0.01
    )
    assert not bar_heights(image, CLIPPED_COLOUR)


def test_a_clipping_antenna_turns_red():
    image = pixels(feed(qtgui.power_sink(2), [[0.5, 0.5], [1.5, 0]]))
    left, right = np.hsplit(image, [360])
    assert bar_heights(left, PEAK_COLOUR) and not bar_heights(left, CLIPPED_COLOUR)
    assert bar_heights(right, CLIPPED_COLOUR) and not bar_heights(right, PEAK_COLOUR)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e-22, 1e19])
@pytest.mark.parametrize("antennas", [1, 64])
def test_any_samples_can_be_drawn(value, antennas):
    for sink, vlen in (
        (qtgui.power_sink(antennas, title="<b>&"), 1),
        (qtgui.channel_sink(antennas, antennas, streams=True), antennas),
    ):
        assert len(np.unique(pixels(sink))) > 1
        assert len(np.unique(pixels(feed(sink, np.full((antennas, vlen), value), vlen)))) > 1


def test_a_weak_path_is_dark():
    h = np.array([[1, 0.001], [0.2j, -1]])
    sink = feed(qtgui.channel_sink(2, 2, streams=True), h, vlen=2)
    assert np.allclose(sink.channel(), h)
    blue = pixels(sink) & 0xFF
    shade = [[blue[y, x] for x in (60, 620)] for y in (60, 280)]
    assert shade[0][1] < shade[1][0] < shade[0][0] == shade[1][1]


def test_the_matrix_comes_from_packets_and_outlives_bad_messages():
    h = np.array([[1, 0.5j], [-0.3, 0.8]])
    tx, rx = ostbc.packet_tx("alamouti"), ostbc.packet_rx("alamouti", 2)
    air, sink = ostbc.mimo_channel(2, 2, h=h, snr_db=50), qtgui.channel_sink(2, 2)
    graph = gr.top_block()
    for antenna in range(2):
        graph.connect((tx, antenna), (air, antenna), (rx, antenna))
    graph.msg_connect(rx, "pdus", sink, "csi")
    assert sink.channel() is None
    graph.start()
    for junk in (pmt.PMT_NIL, pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.make_c32vector(3, 1)):
        rx.to_basic_block().message_port_pub(pmt.intern("pdus"), junk)
    tx.send(bytes(100))
    while sink.channel() is None:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert np.allclose(np.abs(sink.channel()), np.abs(h), atol=0.02)


def test_bad_settings_are_refused():
    for make in (
        lambda: qtgui.power_sink(0),
        lambda: qtgui.power_sink(2, full_scale=-1),
        lambda: qtgui.power_sink(2, update_s=0),
        lambda: qtgui.channel_sink(65),
        lambda: qtgui.channel_sink(2, range_db=0),
    ):
        with pytest.raises(ValueError):
            make()


def test_a_program_may_end_while_its_flowgraph_runs(tmp_path):
    program = """
import time, pmt
from gnuradio import blocks, gr
from gnuradio.ostbc import qtgui
from PyQt5.QtWidgets import QApplication
application = QApplication(["test", "-platform", "offscreen"])
graph, sink = gr.top_block(), qtgui.channel_sink(2)
source = blocks.message_strobe(pmt.init_c32vector(2, [1, 1j]), 1)
graph.msg_connect(source, "strobe", sink, "csi")
graph.start()
while sink.channel() is None:
    time.sleep(0.01)
"""
    run([sys.executable, "-c", program], tmp_path)
