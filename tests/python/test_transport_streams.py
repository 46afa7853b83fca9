# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams, packet by packet, on a clock of their own."""
import random

import numpy as np
import pytest
import reference_transport as reference
from hypothesis import given, strategies as st
from transport_support import KEY, Heard, stream_packets

REPAIR, HAS_REPAIR, END = 1, 4, 8


def numbered(count, size=1316, period_s=0.01):
    return [(n * period_s, n.to_bytes(4, "big") * (size // 4)) for n in range(count)]


def datagrams_of(arrivals):
    return [datagram for _, datagram in arrivals]


def test_a_stream_is_what_the_manual_says():
    arrivals = [(0, b"a"), (0, b""), (0, bytes(range(100))), *numbered(90, 80, 0)]
    sent, _ = stream_packets(arrivals, packet_bytes=100, repair=0.25)
    shared = reference.record(b"a") + reference.record(b"")
    bodies = [
        shared + reference.record(bytes(range(75)), ends=False),
        reference.record(bytes(range(75, 100)), begins=False),
        *map(reference.record, datagrams_of(arrivals[3:])),
    ]
    stream, sequence = int.from_bytes(sent[0][1][4:8], "big"), 0
    for number, (time, packet) in enumerate(sent):
        is_repair = packet[3] & REPAIR
        flags = HAS_REPAIR | is_repair | END * (time > 1000)
        before = bodies[:sequence]
        body = reference.stream_repair(number, before) if is_repair else bodies[sequence]
        assert packet == reference.stream_packet(flags, stream, number, sequence, body)
        assert sequence >= 90 or bool(is_repair) == (number % 5 == 4)
        sequence += not is_repair
    assert sequence == len(bodies)


@given(
    st.lists(st.integers(0, 300) | st.sampled_from([1480, 1481, 65535]), max_size=20),
    st.sampled_from([200, 1500, 8192]),
    st.sampled_from([0, 0.2]),
    st.sampled_from([None, KEY]),
)
def test_datagrams_keep_their_boundaries_and_order(sizes, packet_bytes, repair, key):
    arrivals = [(n / 300, random.Random(n).randbytes(size)) for n, size in enumerate(sizes)]
    settings = dict(packet_bytes=packet_bytes, repair=repair, key=key, max_wait_s=100)
    sent, _ = stream_packets(arrivals, **settings)
    assert max(len(packet) for _, packet in sent) <= packet_bytes
    with Heard(key=key) as heard:
        heard.take_timed(sent)
        assert heard.datagrams == datagrams_of(arrivals)
        assert [stream.has_ended for stream in heard.streams] == [True]


def test_small_datagrams_share_a_packet():
    _, counters = stream_packets(numbered(700, 20, 0))
    # 67 records of 22 bytes fit in a packet, and three more packets mark the end.
    assert counters.packets == 11 + 3


def test_the_last_datagram_and_its_repair_do_not_wait_for_the_next():
    sent, _ = stream_packets([(0, b"first"), (60, b"second")], packet_s=0, repair=0.2)
    assert [time for time, _ in sent[:3]] == pytest.approx([0.005, 0.025, 60.005])
    with Heard(takes_lone_packets=True) as heard:
        heard.take_timed(sent[1:])
        assert heard.datagrams == [b"first", b"second"]
        assert heard.times[0] == pytest.approx(0.025)


def video(seconds):
    """25 frames a second of two datagrams, and of eight in each key frame."""
    times = [n / 25 for n in range(25 * seconds) for _ in range(2 if n % 25 else 8)]
    return list(zip(times, datagrams_of(numbered(len(times)))))


def test_video_at_5_percent_loss_is_whole_and_99_percent_of_it_under_100_ms_late():
    arrivals, rng = video(60), random.Random(1)
    sent, _ = stream_packets(arrivals, packet_s=0.0037, repair=0.5)
    with Heard(hears_the_start=True) as heard:
        counters = heard.take_timed(entry for entry in sent if rng.random() >= 0.05)
        assert heard.datagrams == datagrams_of(arrivals)
        delays = np.subtract(heard.times, [time for time, _ in arrivals])
    assert counters.loss_before_repair == pytest.approx(0.05, abs=0.01)
    assert counters.loss_after_repair == 0
    assert np.median(delays) < 0.02 and np.quantile(delays, 0.99) < 0.1


def test_a_full_pipe_at_5_percent_loss_is_whole():
    data, rng = random.Random(1).randbytes(400_000), random.Random(2)
    sent, counters = stream_packets([(0, data)], packet_bytes=100, repair=0.2, is_pipe=True)
    assert counters.repair_packets == pytest.approx(0.2 * 5000, abs=15)
    with Heard() as heard:
        heard.take_timed(entry for entry in sent if rng.random() >= 0.05)
        assert b"".join(heard.datagrams) == data


@pytest.mark.parametrize("repair, longest_s", [(0, 0.02), (0.2, 0.25)])
def test_a_gap_that_cannot_be_repaired_holds_the_rest_back_no_longer_than_allowed(
    repair, longest_s
):
    arrivals = numbered(400)
    sent, _ = stream_packets(arrivals, repair=repair)
    with Heard(max_wait_s=0.25) as heard:
        counters = heard.take_timed(entry for entry in sent if not 1 < entry[0] < 2)
        assert heard.datagrams == datagrams_of(arrivals[:100] + arrivals[200:])
        assert heard.times[100] == pytest.approx(2 + longest_s, abs=0.02)
        assert heard.streams[0].lost_packets == 100
    assert counters.loss_after_repair == 0.25


@pytest.mark.parametrize("missed", [30, 200])
def test_joining_late_is_not_counted_as_loss(missed):
    arrivals = numbered(300)
    sent, _ = stream_packets(arrivals, repair=0.2)
    with Heard() as heard:
        counters = heard.take_timed(entry for entry in sent if entry[0] > missed / 100)
        assert heard.datagrams == datagrams_of(arrivals[missed:])
        assert heard.times[0] < missed / 100 + 0.03
        assert (heard.streams[0].missed_packets, heard.streams[0].lost_packets) == (missed, 0)
    assert counters.loss_before_repair == counters.loss_after_repair == 0


def test_an_overload_drops_the_oldest_and_measures_the_rate_that_fits():
    link = dict(packet_s=0.01, repair=0.25, max_wait_s=0.2)
    sent, counters = stream_packets(numbered(2000, 1400, 0.005), **link)
    assert counters.capacity_bps == pytest.approx(80 * 1400 * 8, rel=0.02)
    assert counters.datagrams + counters.dropped_datagrams == 2000
    assert counters.dropped_datagrams == pytest.approx(1200, abs=30)
    with Heard() as heard:
        heard.take_timed(sent)
        offered_s = [0.005 * int.from_bytes(d[:4], "big") for d in heard.datagrams]
        assert max(np.subtract(heard.times, offered_s)) < 0.22
    fitting = numbered(2000, 1400, 1400 * 8 / (0.97 * counters.capacity_bps))
    assert stream_packets(fitting, **link)[1].dropped_datagrams == 0


def test_strays_do_not_disturb_a_stream_and_a_new_sender_takes_over():
    old, new = numbered(50), numbered(50, 100)
    first, strays, second = (stream_packets(part, repair=0.2)[0] for part in (old, old, new))
    packets = [packet for time, packet in first if time < 1]
    packets[20:20] = [packet for _, packet in strays[:7]]
    with Heard() as heard:
        counters = heard.take(packets + [packet for _, packet in second])
        assert heard.datagrams == datagrams_of(old + new)
        assert [stream.has_ended for stream in heard.streams] == [False, True]
    assert counters.foreign_packets == 7
