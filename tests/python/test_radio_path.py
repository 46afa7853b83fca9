# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio blocks on the strict virtual products: guards, stalls, restarts and set-up."""
import random
import time

import numpy as np
import pytest
from gnuradio import gr, ostbc, uhd
from support import tag
from virtual_radio import (
    FREQ,
    PRODUCTS,
    Link,
    capture,
    device,
    exchange,
    feed,
    open_both,
    open_product,
    plain_device,
    running,
    stock_blocks,
    time_tag,
    wait_for,
)

GUARD = 8
CLOCK_RATES = {"B210": 16e6, "X310": 200e6, "N310": 125e6, "N210": 100e6}


def numbered(count, size=200):
    return [number.to_bytes(2, "big") + bytes(size - 2) for number in range(count)]


def open_bursts(counters):
    lost = counters.late + counters.underflows + counters.interrupted
    return counters.bursts - counters.acknowledged - lost


def soon(usrp):
    return round(usrp.get_time_now().get_real_secs() + 0.2, 3)


def send_at_own_times(samples, offsets):
    """Bursts of 1000 samples, due that many samples after the first. Gives what was heard."""
    args = plain_device(tx_channels=1, rx_channels=1, master_clock_rate="1M")
    tx, rx = open_both(args, 1, 1)
    listening, sending = gr.top_block(), gr.top_block()
    (heard,) = capture(listening, rx, 1)
    listening.start()
    wait_for(lambda: rx.counters().samples)
    # The device forgives a slow host only for times after its stream was opened.
    tx.usrp.start()
    first_s = soon(tx.usrp)
    tags = [tag(1000 * n, "packet_len", 1000) for n in range(len(offsets))]
    tags += [time_tag(1000 * n, first_s + offset / 1e6) for n, offset in enumerate(offsets)]
    feed(sending, tx, [samples], tags)
    sending.run()
    rx.finish(0.01)
    listening.wait()
    return np.trim_zeros(np.rint(np.real(heard.data()) * 10)), tx.counters()


def test_touching_own_times_lose_only_leading_zeros():
    sent = np.concatenate([np.r_[np.zeros(20), np.full(980, n)] for n in (1, 2, 3, 4)])
    heard, counters = send_at_own_times(sent / 10, [0, 1000, 2000, 3000])
    assert np.array_equal(heard, sent[20:])
    assert (counters.acknowledged, counters.late) == (4, 0)


def test_touching_own_times_with_no_zeros_are_put_off_and_sent_whole():
    heard, counters = send_at_own_times(np.repeat([0.1, 0.2, 0.3], 1000), [0, 1000, 2000])
    assert np.array_equal(heard, np.repeat([1, 0, 2, 0, 3], [1000, GUARD, 1000, GUARD, 1000]))
    assert (counters.acknowledged, counters.late) == (3, 0)


def test_an_overlapping_own_time_is_late_and_spares_the_next_burst():
    heard, counters = send_at_own_times(np.repeat([0.1, 0.2, 0.3], 1000), [0, 900, 1100])
    assert np.array_equal(heard, np.repeat([1, 0, 3], [1000, 100, 1000]))
    assert (counters.bursts, counters.acknowledged, counters.late) == (3, 2, 1)


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize("timed", ["none", "first", "all"])
def test_packet_tx_feeds_a_stock_sink(product, timed):
    # Left to start by themselves, the antennas would be several samples apart, and cancel.
    sink, source = stock_blocks(device(**PRODUCTS[product], lo_phase="zero"), 2, 2)
    if product == "N210":
        sink.set_clock_source("mimo", 1)
        sink.set_time_source("mimo", 1)
    link, payloads = Link(sink, source), numbered(6)
    duration_s = link.tx.burst_samples(200) / 1e6
    with running(link.graph):
        link.await_samples()
        first_s = soon(sink)
        for n, payload in enumerate(payloads):
            has_time = timed == "all" or (timed == "first" and n == 0)
            link.post(payload, first_s + n * duration_s if has_time else None)
        wait_for(lambda: payloads[-1] in link.payloads())
    assert link.payloads() == payloads
    assert min(packet.snr_db for packet in link.heard) > 25
    assert min(min(packet.tx_power_gain) for packet in link.heard) > 0.009


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize("stalled", ["host", "sink"])
def test_after_a_stall_packets_flow_again_and_each_lost_one_is_counted(product, stalled):
    late_ticks = round(0.3 * CLOCK_RATES[product])
    faults = {"host": {"stall_burst": 20}, "sink": {"late_burst": 20, "late_ticks": late_ticks}}
    link = Link(*open_product(product, **faults[stalled]))
    payloads = numbered(250)
    with running(link.graph):
        link.await_samples()
        for payload in payloads:
            link.tx.send(payload)
        wait_for(lambda: link.radio_tx.counters().bursts == 250)
        wait_for(lambda: open_bursts(link.radio_tx.counters()) == 0)
        wait_for(lambda: payloads[-1] in link.payloads())
    sent, heard = link.radio_tx.counters(), link.payloads()
    assert sent.late + sent.underflows > 0 and sent.interrupted == 0
    # The stall can overflow the receiver too, and then takes packets that had gone out whole.
    in_overflows = sent.acknowledged - len(heard)
    assert 0 <= in_overflows <= 21 * link.radio_rx.counters().overflows
    assert heard[-50:] == payloads[-50:]


def test_packet_tx_leaves_a_stock_sink_room_to_catch_up():
    link = Link(*stock_blocks(device(product="X310", late_burst=5, late_ticks="60M"), 2, 2))
    payloads = numbered(250)
    with running(link.graph):
        link.await_samples()
        for payload in payloads:
            link.tx.send(payload)
        wait_for(lambda: payloads[-1] in link.payloads())
    assert payloads[5] not in link.payloads() and link.payloads()[-20:] == payloads[-20:]


@pytest.mark.parametrize(
    "arguments, settings",
    [
        ({"product": "B210"}, {"subdev": "A:B"}),
        ({"product": "N210", "mboards": 2}, {"channels": [1], "clock_source": "internal,mimo"}),
    ],
)
def test_acknowledgements_count_under_the_hardwares_index(arguments, settings):
    tx, rx = open_both(device(**arguments), 1, 1, tx=settings)
    exchange(tx, rx, np.full((1, 3000), 0.1), bursts=3)
    assert tx.counters().acknowledged == 3


def test_a_burst_that_lost_its_first_packet_is_late_though_its_end_is_acknowledged():
    args = plain_device(product="B210", tx_channels=1, late_burst=1, late_ticks=1)
    tx, rx = open_both(args, 1, 1)
    heard = exchange(tx, rx, [np.repeat([0.1, 0.2, 0.3], 5000)], bursts=3)
    first, second, third = np.bincount(np.rint(heard[0].real * 10).astype(int))[1:]
    assert first == third == 5000 and 0 < second < 5000
    assert (tx.counters().acknowledged, tx.counters().late) == (2, 1)


@pytest.mark.parametrize("stock", [False, True], ids=["our blocks", "stock blocks"])
def test_restarts_and_locks_in_the_middle_of_bursts(stock):
    cycles = 20 if stock else 100
    link = Link(
        *(stock_blocks(device(product="X310"), 2, 2) if stock else open_product("X310")),
        queue_bytes=20_000,
    )
    chance = random.Random(1)
    with running(link.graph):
        for cycle in range(cycles):
            # Each of these bursts is longer than every buffer on its way.
            while link.tx.send(bytes(8000), 0):
                pass
            # The first burst reaches the sink after 50 ms, and the air after 150 ms.
            time.sleep(chance.uniform(0, 0.3 if cycle % 5 == 0 else 0.1))
            if chance.random() < 0.5:
                link.graph.lock()
                link.graph.unlock()
            else:
                link.graph.stop()
                link.graph.wait()
                link.graph.start()
        link.await_samples()
        payloads = numbered(10)
        for payload in payloads:
            assert link.tx.send(payload, 120)
        wait_for(lambda: payloads[-1] in link.payloads())
        if not stock:
            wait_for(lambda: open_bursts(link.radio_tx.counters()) == 0)
            link.radio_tx.check()
            assert link.radio_tx.counters().interrupted > 0
    assert link.payloads()[-10:] == payloads


def test_the_transmitter_follows_a_clock_that_is_set_back():
    link = Link(*open_product("X310"))
    link.radio_tx.usrp.set_time_now(uhd.time_spec(1e6), 0)
    with running(link.graph):
        link.await_samples()
        link.tx.send(b"before")
        wait_for(lambda: link.radio_tx.counters().acknowledged)
        link.radio_tx.usrp.set_time_now(uhd.time_spec(0.0), 0)
        # A reading of the clock serves for 20 ms.
        time.sleep(0.03)
        link.tx.send(b"after")
        wait_for(lambda: b"after" in link.payloads())


def test_a_start_command_that_came_too_late_is_repeated():
    link = Link(*open_product("X310", late_start=0))
    with running(link.graph):
        link.await_samples()
    link.radio_rx.check()


def test_a_b210_gets_usb_frames_for_the_lead_unless_its_arguments_give_them():
    def frames(product, lead_s=0.1, **arguments):
        tx = ostbc.usrp_transmitter(
            2, device(product=product, **arguments), FREQ, 20, lead_s=lead_s
        )
        given = dict(part.split("=") for part in tx.describe()["args"].split(","))
        return [int(given.get(f"num_{way}_frames", 0)) for way in ("send", "recv")]

    assert min(frames("B210")) * 2040 >= 2 * 100_000
    assert frames("B210", lead_s=0.3)[0] * 2040 >= 2 * 300_000
    assert frames("B210", num_send_frames=20) == [20, frames("B210")[1]]
    assert frames("X310") == [0, 0]


def test_n210s_take_a_mimo_cable_either_way_round_and_need_no_pps_then():
    for clocks, times in (("internal,mimo", "internal,mimo"), ("mimo,internal", "")):
        args = device(product="N210", mboards=2, no_pps="0:1")
        tx = ostbc.usrp_transmitter(2, args, FREQ, 20, clock_source=clocks, time_source=times)
        assert tx.describe()["time_source"] == clocks.replace("internal", "none").split(",")


@pytest.mark.parametrize(
    "arguments, settings, error, words",
    [
        ({"product": "X310", "mboards": 2, "no_ref": 1}, {}, RuntimeError, "board 1 .* 10 MHz"),
        (
            {"product": "N310", "clock_source": "external", "no_ref": 0},
            {},
            RuntimeError,
            "not locked .* 10 MHz",
        ),
        (
            {"product": "N310"},
            {"clock_source": "internal", "time_source": "external"},
            ValueError,
            "clock source 'internal' together",
        ),
        (
            {"product": "X310", "mboards": 2, "time_source": "external", "no_pps": 0},
            {},
            RuntimeError,
            "PPS IN",
        ),
        (
            {"product": "N210", "mboards": 2, "no_ref": 1},
            {"clock_source": "internal,mimo"},
            RuntimeError,
            "MIMO cable",
        ),
        ({"product": "N210", "mboards": 2, "no_pps": 1}, {}, RuntimeError, "board 1 .* PPS IN"),
        ({"product": "N210", "mboards": 2}, {"time_source": "none"}, ValueError, "one PPS"),
        ({"product": "B210"}, {"sample_rate": 40e6}, ValueError, "up to 30720000"),
        ({"product": "X310", "master_clock_rate": "100M"}, {}, ValueError, "master_clock_rate"),
    ],
)
def test_a_products_own_limits_get_our_message(arguments, settings, error, words):
    with pytest.raises(error, match=words):
        ostbc.usrp_transmitter(2, device(**arguments), FREQ, 20, timeout_s=0.5, **settings)
