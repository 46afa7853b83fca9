# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair, keys, folders, pipes and UDP through the commands. Every socket is on 127.0.0.1."""
import contextlib
import fcntl
import json
import os
import random
import signal
import socket
import stat
import subprocess
import sys
import termios

import psutil
import pytest
from companion import run
from modem_support import transmit
from support import COMMAND, ROOT, assert_one_line_error, ostbc_command
from transport_support import KEY, file_packets, stream_packets
from virtual_radio import PATIENT_S, device, wait_for

DATA = random.Random(1).randbytes(60_000)
OTHER = random.Random(2).randbytes(4000)
CLEAN = "--code alamouti --rx 1 --fading fixed --snr 30".split()
# Loses about one packet in twelve.
FADING = "--code alamouti --rx 1 --snr 9 --packet-bytes 300".split()
PLAY = "rx --play air.cf32 --code siso".split()
ANY_PORT = "udp://127.0.0.1:0"


def radio(**arguments):
    options = "--code alamouti --freq 2.45G --gain 20 --timeout".split()
    return [*options, PATIENT_S, "--args", device(tx_channels=2, **arguments)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(DATA)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def summary_of(*command, status=0):
    result = ostbc_command(*command, "--json")
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout)


def piped(data, *command):
    line = [COMMAND, *map(str, command)]
    return subprocess.run(line, input=data, capture_output=True, timeout=600)


def record(packets):
    with open("air.cf32", "wb") as file:
        file.write(transmit("siso", packets).astype("c8").tobytes() + bytes(8 * 4096))


def as_pipe(data, repair=0):
    sent, _ = stream_packets([(0, data)], packet_bytes=420, repair=repair, is_pipe=True)
    return [packet for _, packet in sent]


@contextlib.contextmanager
def running(*command, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    with subprocess.Popen([COMMAND, *map(str, command)], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def listening_address(process):
    lines = (line.decode() for line in process.stderr)
    announced = next(line for line in lines if line.startswith("listening on udp://127.0.0.1:"))
    return "127.0.0.1", int(announced.rpartition(":")[2])


@pytest.fixture
def player():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.settimeout(PATIENT_S)
        yield ours


def address_of(player):
    return "udp://{}:{}".format(*player.getsockname())


def test_repair_saves_a_file_that_is_lost_without_it(folder):
    assert summary_of("loopback", "in", *FADING, status=1)["repair_to_spare"] is None
    summary = summary_of("loopback", "in", "-o", "out", *FADING, "--repair", "20%")
    assert (folder / "out").read_bytes() == DATA
    assert summary["packets_sent"] == 227 + 46
    assert summary["loss_before_repair"] == summary["packets_lost"] / 273 > 0.03
    assert summary["loss_after_repair"] == 0 < summary["packets_repaired"]
    assert summary["repair_to_spare"] == pytest.approx((46 - summary["packets_lost"]) / 273)


def test_a_link_repairs_the_radios_faults_with_a_key_and_says_so(folder):
    assert ostbc_command("key", "-o", "key").returncode == 0
    (folder / "in").write_bytes(OTHER)
    options = "link in -o out --packet-bytes 467 --repair 0.4 --key key".split()
    result = ostbc_command(*options, *radio(late_burst=0, overflow_burst=5))
    assert result.returncode == 0, result.stderr
    assert (folder / "out").read_bytes() == OTHER
    assert "loss 14.3% before repair, 0% after, 14.3% to spare" in result.stdout


def test_the_live_status_shows_motion(folder):
    (folder / "in").write_bytes(DATA[:20_000])
    moving = ["link", "in", "--status-interval", "100ms"]
    moving += radio(fading="doppler", doppler_hz=100)
    lines = ostbc_command(*moving, "--json-lines").stdout.splitlines()
    *statuses, summary = map(json.loads, lines)
    assert summary["doppler_hz"] == pytest.approx(100, rel=0.3)
    assert any(len(s["tx_cfo_hz"]) == len(s["rx_cfo_hz"]) == 2 for s in statuses)
    assert "motion  Doppler spread" in ostbc_command(*moving).stderr


def test_rx_takes_the_first_whole_file_and_a_folder_takes_all(folder):
    half = file_packets(DATA[:9000], 500, repair=0)[:9]
    ours, last = file_packets(OTHER, 500), file_packets(b"last", repair=0)
    mixed = [packet for pair in zip(ours, half + half) for packet in pair]
    record(half + as_pipe(DATA[:900])[:2] + mixed + last)
    summary_of(*PLAY, "-o", "out")
    assert (folder / "out").read_bytes() == OTHER
    os.mkdir("all")
    summary = summary_of(*PLAY, "-o", "all", status=1)
    assert [(folder / name).read_bytes() for name in summary["files"]] == [OTHER, b"last"]
    assert summary["incomplete_files"] == 1
    assert (folder / summary["partial_file"]).read_bytes() == DATA[:800]
    assert len(os.listdir("all")) == 3


def test_a_link_takes_its_own_file_and_not_another_that_is_whole_first(folder):
    (folder / "in").write_bytes(OTHER)
    transmit("alamouti", file_packets(b"other", repair=0)).T.astype("c8").tofile("other.cf32")
    summary = summary_of("link", "in", "-o", "out", *radio(replay="other.cf32"))
    assert (folder / "out").read_bytes() == OTHER and summary["foreign_packets"] == 1


def test_rx_on_a_radio_passes_datagrams_on_and_outlasts_their_sender(player):
    sent, _ = stream_packets([(0, b"one"), (1, OTHER)], repair=0.5)
    packets = [packet for _, packet in sent[1:]]
    transmit("alamouti", packets).T.astype("c8").tofile("air.cf32")
    command = ["rx", "-o", address_of(player), "--json", *radio(replay="air.cf32")]
    with running(*command) as process:
        assert [player.recv(65536), player.recv(65536)] == [b"one", OTHER]
        process.send_signal(signal.SIGINT)
        summary = json.load(process.stdout)
        assert process.wait() == 0
    assert summary["interrupted"] and summary["packets_repaired"] == 1


def test_memory_does_not_grow_with_the_file(folder):
    def peak_megabytes(size):
        os.truncate("in", size)
        script = [sys.executable, ROOT / "bench" / "bench_transport.py"]
        is_identical, peak = json.loads(run([*script, "--carry", "in", "random"], folder))
        assert is_identical
        return peak

    assert peak_megabytes(36_000_000) < peak_megabytes(6_000_000) + 5


def test_a_key_keeps_out_other_senders_and_replays(folder):
    (folder / "key").write_text(bytes(KEY).hex())
    forged = file_packets(b"forged", repair=0) + file_packets(b"forged", 100, 0, key=[7] * 32)
    ours = file_packets(OTHER, 1000, repair=0, key=KEY)
    record(forged + ours[:2] + ours)
    summary = summary_of(*PLAY, "-o", "out", "--key", "key")
    assert (summary["forged_packets"], summary["replayed_packets"]) == (2, 2)
    assert (folder / "out").read_bytes() == OTHER
    assert "without --key nothing is checked" in ostbc_command(*PLAY, "-o", "out").stderr

    assert ostbc_command("key", "-o", "new").returncode == 0
    assert stat.S_IMODE(os.stat("new").st_mode) == 0o600
    result = ostbc_command(*PLAY, "-o", "none", "--key", "new")
    assert_one_line_error(result, "9 packets were refused", "another key", status=1)
    assert sorted(os.listdir()) == ["air.cf32", "in", "key", "new", "out"]


@pytest.mark.parametrize(
    "data, command",
    [
        (b"", ["loopback", "-", *CLEAN]),
        (DATA, ["loopback", "-", *FADING, "--repair", "50%", "--max-wait", 600]),
        (DATA, ["loopback", "in", *CLEAN]),
        (OTHER, ["link", "-", "--repair", "20%", *radio(late_burst=0)]),
    ],
    ids=["empty", "fading", "file", "radio"],
)
def test_standard_output_gets_the_data_and_nothing_else(data, command):
    result = piped(data, *command, "-o", "-", "--json")
    assert result.returncode == 0, result.stderr
    assert result.stdout == data
    assert b'"intact": true' in result.stderr


def test_a_pipe_is_recorded_and_played(folder):
    assert piped(OTHER, "tx", "-", "--code", "siso", "--record", "r").returncode == 0
    assert summary_of("rx", "--play", "r.sigmf-meta", "-o", "out")["stream"]["has_ended"]
    assert (folder / "out").read_bytes() == OTHER


@pytest.mark.parametrize(
    "lost, words, kept",
    [
        (slice(3, 5), "2 packets of the stream were lost", OTHER[:1200] + OTHER[2000:]),
        (slice(0, 2), "start of the pipe was missed", OTHER[800:]),
        (slice(8, None), "end of the pipe was not heard", OTHER[:3200]),
    ],
    ids=["middle", "start", "end"],
)
def test_a_pipe_with_a_hole_replaces_no_file(folder, lost, words, kept):
    packets = as_pipe(OTHER)
    del packets[lost]
    record(packets)
    assert_one_line_error(ostbc_command(*PLAY, "-o", "in"), words, "in.partial", status=1)
    assert (folder / "in").read_bytes() == DATA and (folder / "in.partial").read_bytes() == kept


def test_a_pipe_is_held_back_and_a_stuck_reader_does_not_block_ctrl_c():
    def unread_bytes():
        count = fcntl.ioctl(process.stdout, termios.FIONREAD, bytes(4))
        return int.from_bytes(count, sys.byteorder)

    command = ["loopback", "-", "-o", "-", *CLEAN, "--packet-bytes", 100]
    with open("in", "r+b") as endless:
        endless.truncate(1 << 30)
        with running(*command, stdin=endless) as process:
            fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 4096)
            wait_for(unread_bytes)
            process.send_signal(signal.SIGINT)
            process.send_signal(signal.SIGTERM)
            assert process.wait(PATIENT_S) == 1 and b"interrupted" in process.stderr.read()
        assert os.lseek(endless.fileno(), 0, os.SEEK_CUR) < 1 << 20


@pytest.mark.parametrize(
    "command", [["loopback", *CLEAN], ["link", *radio()]], ids=["loopback", "link"]
)
def test_each_datagram_arrives_before_the_next_is_sent(player, command):
    places = [ANY_PORT, "-o", address_of(player), "--max-wait", 600, "--json"]
    with running(*command, *places) as process:
        address = listening_address(process)
        bound = [c.laddr for c in psutil.Process(process.pid).connections("udp") if c.laddr]
        assert bound == [address]
        for size in (1, 0, 1480, 9000):
            player.sendto(DATA[:size], address)
            assert player.recv(65536) == DATA[:size]
        process.send_signal(signal.SIGINT)
        summary = json.load(process.stdout)
        assert process.wait() == 0
    assert summary["datagrams_sent"] == summary["datagrams_received"] == 4


def test_an_overload_is_dropped_and_counted_with_the_rate_that_fits(player):
    with running("tx", ANY_PORT, "--json", "--max-wait", "500ms", *radio()) as process:
        address = listening_address(process)
        for _ in range(200):
            player.sendto(DATA[:1480], address)
        next(line for line in process.stderr if b"warning" in line and b"dropped" in line)
        process.send_signal(signal.SIGINT)
        summary = json.load(process.stdout)
        assert process.wait() == 1
    assert summary["datagrams_sent"] + summary["datagrams_dropped"] == 200
    assert "than the link carries, which is about" in summary["error"]


def test_a_stream_ends_at_its_duration_and_silence_empties_no_file(folder):
    summary = summary_of("loopback", ANY_PORT, "-o", "in", "--duration", "100ms", *CLEAN)
    assert summary["datagrams_sent"] == 0 and (folder / "in").read_bytes() == DATA


def test_a_file_goes_to_a_socket_in_pieces_that_a_player_takes(player):
    record(file_packets(OTHER, 1500))
    summary_of(*PLAY, "-o", address_of(player))
    assert [player.recv(65536) for _ in range(4)] == [
        OTHER[n : n + 1316] for n in range(0, 4000, 1316)
    ]


def test_ffmpeg_decodes_every_frame_of_a_video_through_fading():
    script = [sys.executable, ROOT / "bench" / "bench_video.py", "--command", COMMAND]
    options = ["--seconds", "3", "--patient", "--json"]
    result = subprocess.run([*script, *options], capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)
    assert figures["frames_sent"] == figures["frames_identical"] == 75
    assert figures["packets_lost"] > 0


@pytest.mark.parametrize(
    "line, words",
    [
        ("loopback --repair 20", "20% or 0.2"),
        ("loopback --repair 500%", "400%"),
        ("loopback --repair 20% --packet-bytes 30", "from 36"),
        ("loopback --key absent", "No such file"),
        ("loopback --key in", "too large to be a key"),
        ("loopback --output=", "empty"),
        ("loopback --key=", "--key"),
        ("loopback --unframed --repair 20%", "--unframed"),
        ("loopback in --duration 1", "--duration"),
        ("loopback - --repeat 2", "--repair"),
        ("loopback -o absent/", "no such folder"),
        ("loopback udp://:5000", "needs a host"),
        ("loopback udp://127.0.0.1", "HOST:PORT"),
        ("loopback udp://127.0.0.1:70000", "65535"),
        ("loopback udp://127.0.0.1:0?pkt_size=1316", "nothing after it"),
        ("loopback -o udp://127.0.0.1:0", "above 0"),
        ("loopback {taken}", "in use"),
        ("key -o in", "never replaces"),
    ],
)
def test_a_mistake_gets_one_line(folder, player, line, words):
    result = ostbc_command(*line.format(taken=address_of(player)).split())
    assert_one_line_error(result, words)
    assert os.listdir() == ["in"] and (folder / "in").read_bytes() == DATA
