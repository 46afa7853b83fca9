# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_tx among stock blocks: a byte stream in, a continuous stream or tagged bursts out."""
import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ostbc, pdu
from hypothesis import given, settings, strategies as st
from support import tag, tags_of
from virtual_radio import running, wait_for

KEY = "packet_len"


def listener():
    receiver, heard = ostbc.packet_rx("siso", 1), []
    receiver.on_packet(lambda packet: packet.crc_ok and heard.append(packet.payload))
    return receiver, heard


def stream_through(data, tags, chunk=10_000_000, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = ostbc.packet_tx("siso", stream_input=True, **options)
    receiver, heard = listener()
    source = blocks.vector_source_b(list(data), False, 1, tags)
    # With tags, the source of GNU Radio 3.10.12 would write only all its data at once.
    source.set_output_multiple(1)
    source.set_max_noutput_items(chunk)
    graph.connect(source, transmitter, receiver)
    graph.connect(transmitter, sink)
    graph.run()
    return heard, transmitter.counters(), sink


@settings(max_examples=15, deadline=None)
@given(st.lists(st.binary(min_size=1, max_size=300), max_size=6), st.integers(1, 400))
def test_tagged_bytes_become_packets_however_they_are_cut(payloads, chunk):
    starts = np.cumsum([0, *map(len, payloads)])
    tags = [tag(int(start), KEY, len(payload)) for start, payload in zip(starts, payloads)]
    assert stream_through(b"".join(payloads), tags, chunk)[0] == payloads


def test_a_file_arrives_whole_through_a_tiny_queue_with_its_short_last_packet(tmp_path):
    data = random.Random(1).randbytes(100_123)
    (tmp_path / "file").write_bytes(data)
    graph, (receiver, heard) = gr.top_block(), listener()
    transmitter = ostbc.packet_tx("siso", stream_input=True, queue_bytes=1)
    source = blocks.file_source(1, str(tmp_path / "file"), False)
    cutter = blocks.stream_to_tagged_stream(1, 1, 8192, KEY)
    graph.connect(source, cutter, transmitter, receiver)
    graph.run()
    assert b"".join(heard) == data and transmitter.counters().dropped == 0


def test_bad_stretches_of_a_stream_are_counted_and_the_rest_is_sent():
    data = b"stray" + b"one" + bytes(8193) + b"cut" + b"timed"
    tags = [tag(5, KEY, 3), tag(8, KEY, 8193), tag(8201, KEY, 99), tag(8204, KEY, 5)]
    heard, counters, sink = stream_through(data, [*tags, tag(8204, "tx_time", 2.5)])
    assert heard == [b"one", b"cut", b"timed"]
    assert (counters.malformed, counters.oversized) == (1, 1)
    assert [value for _, key, value in tags_of(sink) if key == "tx_time"] == [(2, 0.5)]


def test_a_continuous_stream_is_the_same_bursts_with_zeros_between():
    tags = [tag(0, KEY, 4), tag(4, KEY, 6)]
    bursts = np.array(stream_through(b"someothers", tags)[2].data())
    sink = stream_through(b"someothers", tags, continuous=True)[2]
    stream, inside = np.array(sink.data()), np.zeros(len(sink.data()), bool)
    for offset, _, length in tags_of(sink):
        inside[offset : offset + length] = True
    assert np.array_equal(stream[inside], bursts)
    assert (~inside).sum() > 0 and not stream[~inside].any()


@pytest.mark.parametrize("size", [4096, 1 << 17])
def test_a_sink_of_whole_buffers_gets_each_packet_soon_and_the_last_one_too(size):
    graph, receiver = gr.top_block(), ostbc.packet_rx("siso", 1)
    transmitter, arrivals = ostbc.packet_tx("siso", continuous=True), []
    receiver.on_packet(lambda packet: packet.crc_ok and arrivals.append(packet.arrival_sample))
    gather = blocks.stream_to_vector(8, size)
    graph.connect(transmitter, gather, blocks.vector_to_stream(8, size), receiver)
    graph.start()
    wait_for(lambda: receiver.counters().samples)
    transmitter.send(b"soon")
    taken = gather.nitems_read(0)
    wait_for(lambda: arrivals)
    transmitter.send(b"last")
    transmitter.close()
    graph.wait()
    assert len(arrivals) == 2
    # At most the zeros of one buffer, which the scheduler makes twice the sink's, lay ahead.
    assert arrivals[0] - taken <= max(1 << 15, 2 * size + 1024) + 100


@pytest.mark.parametrize("restarted", [False, True])
def test_stock_tagged_stream_blocks_pass_the_longest_bursts(restarted):
    graph, (receiver, heard) = gr.top_block(), listener()
    transmitter, pdus = ostbc.packet_tx("siso"), blocks.message_debug()
    mux = blocks.tagged_stream_mux(8, KEY)
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.complex_t, KEY)
    graph.connect(transmitter, blocks.multiply_const_cc(0.5), mux, receiver)
    graph.connect(transmitter, to_pdu)
    graph.msg_connect(to_pdu, "pdus", pdus, "store")
    if restarted:
        with running(graph):
            pass
    payloads = [bytes(size) for size in (1, 1500, 8192)]
    with running(graph):
        transmitter.set_constellation("bpsk")
        for payload in payloads:
            transmitter.send(payload)
        wait_for(lambda: len(heard) == pdus.num_messages() == 3)
    assert heard == payloads
    lengths = [pmt.length(pmt.cdr(pdus.get_message(n))) for n in range(3)]
    assert lengths == [transmitter.burst_samples(len(payload)) for payload in payloads]


def test_a_burst_that_a_restart_cuts_off_is_sent_again_from_its_start():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, head = ostbc.packet_tx("siso"), blocks.head(8, 1000)
    graph.connect(transmitter, head, blocks.null_sink(8))
    transmitter.send(bytes(8192))
    graph.run()
    assert transmitter.counters().packets == 0
    graph.disconnect_all()
    graph.connect(transmitter, sink)
    transmitter.close()
    graph.run()
    whole = stream_through(bytes(8192), [tag(0, KEY, 8192)])[2]
    assert np.array_equal(sink.data(), whole.data())


@pytest.mark.parametrize("continuous", [False, True])
def test_a_simulated_link_carries_on_after_locks_in_the_middle_of_bursts(continuous):
    graph, (receiver, heard) = gr.top_block(), listener()
    transmitter = ostbc.packet_tx("siso", continuous=continuous, queue_bytes=1)
    graph.connect(transmitter, ostbc.mimo_channel(1, 1, snr_db=30), receiver)
    with running(graph):
        for _ in range(10):
            sent = transmitter.counters().samples
            transmitter.send(bytes(8192), 0)
            wait_for(lambda: transmitter.counters().samples > sent)
            graph.lock()
            graph.unlock()
        assert transmitter.send(b"the last", 120)
        wait_for(lambda: b"the last" in heard)
