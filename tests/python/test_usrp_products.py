# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual products keep their radios' rules, as the stock gr-uhd blocks meet them."""
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import blocks, gr, ostbc, uhd
from support import tag
from virtual_radio import (
    capture,
    device,
    plain_device,
    running,
    stock_blocks,
    time_tag,
    wait_for,
)

BURST = 3000
ALL, FIRST_ONLY, NONE = [BURST] * 5, [BURST, 0, 0, 0, 0], [0] * 5
ONE_TICK_A_SAMPLE = {"master_clock_rate": "1M"}


def samples_sent(arguments, gap_ticks):
    """Of each of five timed bursts. Their levels tell them apart, and a sixth marks the end."""
    sink, source = stock_blocks(plain_device(tx_channels=1, rx_channels=1, **arguments))
    listening, sending = gr.top_block(), gr.top_block()
    (heard,) = capture(listening, source, 1)
    # The marker sets a latch, which costs less to watch than the samples do.
    has_ended = blocks.probe_signal_f()
    listening.connect(
        source, blocks.complex_to_real(), blocks.threshold_ff(-1, 0.55), has_ended
    )
    # The device forgives a slow host only for times after its stream was opened.
    sink.start()
    with running(listening):
        wait_for(lambda: source.nitems_written(0))
        first = Fraction(round(sink.get_time_now().get_real_secs() * 1000) + 50, 1000)
        period = Fraction(BURST, 10**6) + Fraction(gap_ticks, round(sink.get_clock_rate()))
        times = [first + n * period for n in range(5)] + [first + 8 * period]
        tags = [tag(n * BURST, "packet_len", BURST) for n in range(6)]
        tags += [time_tag(n * BURST, time_s) for n, time_s in enumerate(times)]
        levels = np.repeat(np.arange(1, 7) / 10, BURST)
        bursts = blocks.vector_source_c(levels.tolist(), False, 1, tags)
        # So that the sink gets each burst whole, and cuts it into full packets.
        bursts.set_min_output_buffer(0, 1 << 16)
        sending.connect(bursts, sink)
        sending.run()
        wait_for(has_ended.level)
        # The latch has its own thread, and may be ahead of the capture.
        received = source.nitems_written(0)
        wait_for(lambda: heard.nitems_read(0) >= received)
    return np.bincount(np.rint(np.real(heard.data()) * 10).astype(int))[1:6].tolist()


def late_once(ticks):
    return {**ONE_TICK_A_SAMPLE, "late_burst": 0, "late_ticks": ticks}


# What Ettus's radio_tx_core.v and new_tx_control.v do in a Verilog simulator; the N210's row
# is read from vita_tx_control.v. A gap of 0 is the schedule of this module's first release.
@pytest.mark.parametrize(
    "arguments, gap_ticks, expected",
    [
        *((ONE_TICK_A_SAMPLE, gap, FIRST_ONLY) for gap in (0, 1, 2)),
        (ONE_TICK_A_SAMPLE, 3, ALL),
        ({"product": "X310"}, 0, FIRST_ONLY),
        ({"product": "X310"}, 3, ALL),
        ({"product": "N310"}, 2, FIRST_ONLY),
        (late_once(950), 4, NONE),
        (late_once(950), 200, NONE),
        (late_once(950), 1200, [0] + [BURST] * 4),
        ({"product": "B210"}, 0, [BURST] + [BURST - 2040] * 4),
        ({"product": "B210", **ONE_TICK_A_SAMPLE}, 1, ALL),
        ({"product": "N210"}, 0, [BURST] + [BURST - 363] * 4),
    ],
)
def test_timed_bursts_fare_as_in_the_fpga(arguments, gap_ticks, expected):
    assert samples_sent(arguments, gap_ticks) == expected


def stock_sink(args):
    ostbc.virtual_usrp_path()
    return uhd.usrp_sink(args, uhd.stream_args("fc32", channels=[0]), "")


@pytest.mark.parametrize(
    "product, subdevices, clock_rate, time_sources",
    [
        ("B210", "A:A A:B", 16e6, {"none", "internal", "external", "gpsdo"}),
        ("X310", "A:0 B:0", 200e6, {"internal", "external", "gpsdo"}),
        ("N310", "A:0 A:1 B:0 B:1", 125e6, {"internal", "external", "gpsdo"}),
        ("N210", "A:0", 100e6, {"none", "external", "_external_", "mimo"}),
    ],
)
def test_a_product_has_its_radios_channels_and_clocks(
    product, subdevices, clock_rate, time_sources
):
    sink = stock_sink(device(product=product))
    assert sink.get_subdev_spec(0) == subdevices
    assert sink.get_clock_rate() == clock_rate
    assert set(sink.get_time_sources(0)) == time_sources


def test_two_n310s_cannot_be_opened_twice_but_one_can():
    one, two = device(product="N310"), device(product="N310", mboards=2)
    held = [stock_sink(one), stock_sink(two), stock_sink(one)]
    with pytest.raises(RuntimeError, match="claim this device again"):
        stock_sink(two)
    held.clear()
    assert stock_sink(two).get_num_mboards() == 2


def test_an_x310_throws_when_it_is_set_to_a_missing_reference():
    with pytest.raises(RuntimeError, match="PLL failed to lock"):
        stock_sink(device(product="X310", no_ref=0)).set_clock_source("external", 0)


def test_an_n310_changes_its_clock_source_to_suit_its_time_source():
    sink = stock_sink(device(product="N310"))
    sink.set_time_source("external", 0)
    assert sink.get_clock_source(0) == "external"
