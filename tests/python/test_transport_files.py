# SPDX-License-Identifier: GPL-3.0-or-later
"""File transfer and keys, packet by packet."""
import os
import random
import struct

import pytest
import reference_transport as reference
from gnuradio.ostbc.ostbc_python import _transport
from hypothesis import given, strategies as st
from transport_support import KEY, Heard, file_packets

PIECE = 65
# Five groups, of which some are a piece longer than the others.
LARGE = random.Random(1).randbytes(5003 * PIECE - 7)
OTHER = random.Random(2).randbytes(400 * PIECE)


@pytest.fixture(scope="module")
def large():
    return file_packets(LARGE)


def place_of(packet):
    return struct.unpack_from(">IIIH", packet, 21)


def test_the_mixer_is_splitmix64():
    assert reference.mix(0) == 0xE220A8397B1DCDAF


@given(
    st.binary(min_size=1, max_size=300),
    st.integers(1, 40),
    st.lists(st.integers(0, 299), min_size=1, max_size=200),
)
def test_version_1_in_any_order_and_the_gaps_that_it_leaves(data, piece, order):
    packets = file_packets(data, 25 + piece, repair=0)
    assert packets == [reference.version_1(data, piece, n) for n in range(len(packets))]
    arrived = [index % len(packets) for index in order]
    absent = [byte for byte in range(len(data)) if byte // piece not in arrived]
    with Heard() as heard:
        heard.take(packets[index] for index in arrived)
        assert heard.files == [data] * (not absent)
        if absent:
            gaps = heard.receiver.best_unfinished(1000).missing_ranges
            assert [byte for first, last in gaps for byte in range(first, last + 1)] == absent


@pytest.mark.parametrize("size", [0, 1, 10 * PIECE + 3, 230 * PIECE, 2050 * PIECE + 1])
def test_version_2_is_what_the_manual_says(size):
    packets = file_packets(LARGE[:size], rounds=2)
    for number in [*range(0, len(packets), len(packets) // 40 + 1), len(packets) - 1]:
        group, index, _, repair = place_of(packets[number])
        expected = reference.version_2(LARGE[:size], PIECE, group, index, number, repair)
        assert packets[number] == expected


@given(st.integers(0, 120 * PIECE), st.sampled_from([0.05, 0.2, 1]), st.randoms())
def test_any_packets_as_many_as_its_pieces_rebuild_a_small_file(size, repair, rng):
    packets, pieces = file_packets(LARGE[:size], repair=repair), max(-(-size // PIECE), 1)
    *most, last = rng.sample(packets, pieces)
    with Heard() as heard:
        heard.take(most + most[::3])
        assert heard.files == []
        heard.take([last, *packets])
        assert heard.files == [LARGE[:size]]


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_lost_at_random_is_repaired_and_reported(large, seed):
    rng = random.Random(seed)
    kept = [packet for packet in large[:-1] if rng.random() >= 0.1] + large[-1:]
    with Heard(hears_the_start=True) as heard:
        counters = heard.take(kept)
        assert heard.files == [LARGE]
    loss = 1 - len(kept) / len(large)
    assert counters.loss_before_repair == pytest.approx(loss)
    assert counters.loss_after_repair == 0
    assert counters.repair_to_spare == pytest.approx(1 - 5003 / len(large) - loss)


@pytest.mark.parametrize("share", [0.1, 0.16])
@pytest.mark.parametrize("where", [0, 0.13, 0.5, 0.87, 1])
def test_one_outage_anywhere_is_repaired(large, where, share):
    length = round(share * len(large))
    start = round(where * (len(large) - length))
    with Heard() as heard:
        heard.take(large[:start] + large[start + length :])
        assert heard.files == [LARGE]


def test_a_loss_with_the_period_of_the_groups_is_repaired():
    data = (LARGE * 2)[: 10_000 * PIECE]
    with Heard() as heard:
        heard.take(packet for n, packet in enumerate(file_packets(data)) if n % 10)
        assert heard.files == [data]


def test_too_much_loss_is_reported_and_a_second_round_brings_new_repair():
    packets = file_packets(LARGE, rounds=2)
    first, second = packets[: len(packets) // 2], packets[len(packets) // 2 :]
    with Heard() as heard:
        counters = heard.take(packet for n, packet in enumerate(first) if n % 4 < 3)
        assert heard.files == []
        assert counters.loss_after_repair == pytest.approx(0.25, abs=0.01)
        assert counters.repair_to_spare == pytest.approx(1 / 6 - 1 / 4, abs=0.01)
        heard.take(second[5003:])
        assert heard.files == [LARGE]


def test_a_repair_packet_that_says_nothing_new_is_made_up_for_by_the_next():
    def is_dependent(repair):
        (a, b), (c, d) = (
            [reference.random_weight(row, lost) for lost in (298, 299)] for row in (0, repair)
        )
        return reference.PRODUCT[a, d] == reference.PRODUCT[b, c]

    packets = file_packets(OTHER[:300], packet_bytes=36, repair=4)
    useless = 300 + next(filter(is_dependent, range(1, 1200)))
    with Heard() as heard:
        heard.take([packets[300], packets[useless], *packets[:298]])
        assert heard.files == []
        heard.take([packets[useless + 1]])
        assert heard.files == [OTHER[:300]]


@pytest.mark.parametrize("our_repair, their_repair", [(0, 0), (0, 0.2), (0.2, 0), (0.2, 0.2)])
def test_ours_arrives_after_half_of_another_file_and_among_it(our_repair, their_repair):
    ours, theirs = file_packets(OTHER, 100, our_repair), file_packets(LARGE, 100, their_repair)
    with Heard() as heard:
        heard.take(theirs[: len(theirs) // 2] + ours)
        assert heard.files == [OTHER]
    with Heard() as heard:
        heard.take(packet for pair in zip(theirs, ours) for packet in pair)
        assert heard.files == [OTHER]


def test_a_folder_keeps_each_of_sixteen_interleaved_files_once():
    files = [OTHER[n:] for n in range(16)]
    rounds = [file_packets(data, rounds=2) for data in files]
    with Heard(keeps_every_file=True) as heard:
        heard.take(packet for row in zip(*rounds) for packet in row)
        kept = [open(entry, "rb").read() for entry in os.scandir(heard.folder)]
    assert sorted(kept) == sorted(files)


def test_a_flood_of_other_files_stays_within_the_limit_and_does_not_push_ours_out():
    with Heard() as heard:
        for n, packet in enumerate(file_packets(OTHER)[:399]):
            strays = [reference.version_1(b"ab", 1, 0, size=9 + 3 * n + m) for m in range(3)]
            heard.take([packet, *strays])
            assert len(os.listdir(heard.folder)) <= 16
        heard.take(file_packets(OTHER)[399:])
        assert heard.files == [OTHER]


@pytest.mark.parametrize(
    "packet, words",
    [
        (b"", "not part"),
        (b"hello", "not part"),
        (reference.version_1(b"ab", 1, 0, version=3), "newer"),
        (reference.version_1(b"ab", 1, 0)[:20], "shorter"),
        (reference.version_1(b"ab", 1, 0, size=2**63), "limits"),
        (reference.version_1(b"ab", 1, 0, size=2**30), "limits"),
        (reference.version_1(b"ab", 0, 0), "limits"),
        (reference.version_1(b"ab", 1, 2), "does not fit"),
        (reference.version_2(b"ab", 1, 0, 5, 0, 1) + b"x", "does not fit"),
        (reference.stream_packet(0, 1, 5, 6, b""), "contradicts"),
        (b"OS\2" + bytes(20), "newer"),
        (b"OA\2" + bytes(40), "newer"),
    ],
)
def test_a_malformed_packet_is_refused_and_the_transfer_goes_on(packet, words):
    with Heard() as heard:
        counters = heard.take([packet, reference.version_1(b"true", 9, 0)])
        assert words in counters.refusal and counters.foreign_packets == 1
        assert heard.files == [b"true"]


def test_a_wrong_piece_fails_the_digest_and_a_later_round_mends_it():
    first, second = (reference.version_1(b"true", 2, n) for n in range(2))
    with Heard() as heard:
        heard.take([first, second[:-1] + b"x"])
        assert heard.files == [] and heard.receiver.best_unfinished(1).missing_bytes == 0
        heard.take([first, second])
        assert heard.files == [b"true"]


def test_authentication_is_what_the_manual_says():
    packets = file_packets(OTHER, 132, key=KEY)
    session = int.from_bytes(packets[0][3:11], "big")
    assert packets == [
        reference.authenticated(packet, bytes(KEY), session, count)
        for count, packet in enumerate(file_packets(OTHER, 100))
    ]
    assert file_packets(OTHER, 132, key=KEY)[0][3:11] != packets[0][3:11]


def test_a_receiver_without_the_key_reads_everything_and_counts_it_as_unchecked():
    packets = file_packets(OTHER, key=KEY)
    with Heard() as heard:
        assert heard.take(packets).unchecked_packets == len(packets)
        assert heard.files == [OTHER]


DIGITS = bytes(KEY).hex()


@pytest.mark.parametrize(
    "contents",
    [
        f"ostbc-key-1 {DIGITS}\n".encode(),
        f"ostbc-key-1 {DIGITS}\r\n\r\n".encode("utf-8-sig"),
        f"OSTBC-KEY-1\t{DIGITS.upper()}\r\n".encode("utf-16"),
        f"ostbc-key-1 {DIGITS}".encode("utf-16-be"),
        f"  {DIGITS}  ".encode(),
        bytes(KEY),
    ],
    ids=range(6),
)
def test_a_key_as_people_save_it(tmp_path, contents):
    (tmp_path / "key").write_bytes(contents)
    assert _transport.read_key(tmp_path / "key") == KEY


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "not a key"),
        (DIGITS[:-2], "not a key"),
        (DIGITS + "00", "not a key"),
        (f"{DIGITS}\n{DIGITS}", "not a key"),
        ("a password of thirty-two letters", "not a key"),
        (f"ostbc-key-2 {DIGITS}", "version"),
        (DIGITS * 100, "too large"),
    ],
    ids=range(7),
)
def test_what_is_not_a_key_is_refused(tmp_path, text, words):
    (tmp_path / "key").write_text(text)
    with pytest.raises(ValueError, match=words):
        _transport.read_key(tmp_path / "key")
