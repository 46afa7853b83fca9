# SPDX-License-Identifier: GPL-3.0-or-later
"""The file and datagram blocks in flowgraphs."""
import random
import sys
from pathlib import Path

import pmt
import pytest
from companion import compile_flowgraph, complaints, dropped, flowgraph, run
from gnuradio import blocks, gr, ostbc
from transport_support import KEY
from virtual_radio import wait_for

DATA = random.Random(1).randbytes(100_000)


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_text(bytes(KEY).hex())
    return tmp_path / "key"


def over_fading(sender, receiver):
    """The transmitter's queue holds a third of DATA, so the sender must keep to its pace."""
    transmitter = ostbc.packet_tx("alamouti", queue_bytes=32_000)
    modem = ostbc.packet_rx("alamouti")
    air = ostbc.mimo_channel(
        2,
        1,
        fading="rayleigh",
        snr_db=10,
        signal_power=transmitter.signal_power(),
        samples_per_symbol=transmitter.samples_per_symbol(),
    )
    graph = gr.top_block()
    graph.msg_connect(sender, "packets", transmitter, "pdus")
    for antenna in range(2):
        graph.connect((transmitter, antenna), (air, antenna))
    graph.connect(air, modem)
    graph.msg_connect(modem, "pdus", receiver, "packets")
    return graph, transmitter


def collect(graph, block, port):
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return store


def messages(store):
    return [store.get_message(n) for n in range(store.num_messages())]


def post(block, datagram):
    pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(datagram), list(datagram)))
    block.to_basic_block()._post(pmt.intern("datagrams"), pdu)


def test_a_file_crosses_fading_and_the_flowgraph_ends(tmp_path, key):
    (tmp_path / "in").write_bytes(DATA)
    (tmp_path / "out").mkdir()
    sender = ostbc.file_tx(tmp_path / "in", repair=0.2, packet_bytes=300, key_file=key)
    receiver = ostbc.file_rx(tmp_path / "out", key_file=key)
    graph, transmitter = over_fading(sender, receiver)
    files, statuses = collect(graph, receiver, "files"), collect(graph, receiver, "status")
    graph.run()
    (file,) = map(pmt.to_python, messages(files))
    assert Path(file["path"]).read_bytes() == DATA and file["bytes"] == len(DATA)
    assert transmitter.counters().packets == sender.counters().packets == 430 + 86
    assert receiver.counters().repaired_packets > 10
    assert "repair_to_spare" in pmt.to_python(messages(statuses)[0])


def test_datagrams_cross_fading_and_the_flowgraph_ends(key):
    datagrams = [DATA[n : n + n % 700] for n in range(0, 60_000, 301)]
    sender = ostbc.datagram_tx(repair=0.5, packet_bytes=300, key_file=key, max_wait_s=600)
    receiver = ostbc.datagram_rx(key_file=key, max_wait_s=600)
    graph, _ = over_fading(sender, receiver)
    store = collect(graph, receiver, "datagrams")
    graph.start()
    for datagram in datagrams:
        post(sender, datagram)
    post(sender, bytes(65536))
    wait_for(lambda: store.num_messages() >= len(datagrams) - 10)
    sender.close()
    graph.wait()
    assert [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in messages(store)] == datagrams
    assert sender.counters().dropped_datagrams == 1
    assert receiver.counters().repaired_packets > 5


def test_a_stream_goes_on_across_restarts_of_its_flowgraph():
    sender, receiver = ostbc.datagram_tx(max_wait_s=600), ostbc.datagram_rx()
    graph = gr.top_block()
    graph.msg_connect(sender, "packets", receiver, "packets")
    store = collect(graph, receiver, "datagrams")
    graph.start()
    for n in range(5):
        post(sender, [n])
        graph.lock()
        graph.unlock()
        wait_for(lambda: store.num_messages() > n)
    sender.close()
    graph.wait()
    assert [pmt.u8vector_elements(pmt.cdr(pdu))[0] for pdu in messages(store)] == [*range(5)]


def test_a_companion_flowgraph_carries_a_file(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    (tmp_path / "out").mkdir()
    parts = {
        "sender": ("ostbc_file_tx", {"path": '"in"', "rate_bps": 1e8}),
        "receiver": ("ostbc_file_rx", {"folder": '"out"'}),
    }
    compile_flowgraph(flowgraph(parts, ["sender:packets receiver:packets"]), tmp_path)
    run([sys.executable, "graph.py"], tmp_path)
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [DATA]


@pytest.mark.parametrize(
    "name, settings, words",
    [
        ("file_tx", {"path": __file__, "repair": 20}, "repair"),
        ("file_tx", {"path": __file__, "packet_bytes": 35}, "from 36"),
        ("file_rx", {"folder": ".", "most_files": 0}, "most_files"),
        ("datagram_tx", {"packet_bytes": 20}, "from 21"),
        ("datagram_rx", {"max_wait_s": 0}, "max_wait_s"),
    ],
)
def test_a_bad_setting_is_refused_and_turns_the_block_red(name, settings, words):
    with pytest.raises(ValueError, match=words):
        getattr(ostbc, name)(**settings)
    assert any("Assertion" in text for text in complaints(dropped(f"ostbc_{name}", **settings)))
