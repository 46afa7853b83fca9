# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc link, tx, rx and doctor on the virtual USRP."""
import json
import os
import random
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import gr, ostbc, uhd
from gnuradio.ostbc._link.statistics import (
    LossLedger,
    ReceivedBalance,
    balance_db,
    suggested_trim_db,
)
from hypothesis import given, strategies as st
from support import BUILD, COMMAND, ROOT, assert_one_line_error, ostbc_command
from virtual_radio import FREQ, PATIENT_S, device, wait_for

PIECE = 475
DATA = random.Random(1).randbytes(12 * PIECE)
SHORT_PACKETS = ("--packet-bytes", 500)


def radio(timeout=PATIENT_S, **arguments):
    return (
        "--args",
        device(**arguments),
        "--freq",
        "2.45G",
        "--gain",
        20,
        "--timeout",
        timeout,
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(DATA)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def summary_of(*command, status=0):
    result = ostbc_command(*command, "--json")
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout)


def link(*options, status=0):
    return summary_of("link", "in", "-o", "out", *SHORT_PACKETS, *options, status=status)


@pytest.mark.parametrize("code", ["alamouti", "G4", "G8"])
def test_a_file_crosses_two_boards(folder, code):
    boards = radio(tx_channels=8, rx_channels=2, mboards=2)
    summary = link("--code", code, "--rx", 2, "--rate", "1M", *boards)
    assert (folder / "out").read_bytes() == DATA
    assert summary["packets_sent"] == summary["packets_acknowledged"] == 12
    assert summary["snr_db"] == pytest.approx(30, abs=1)
    assert summary["weak_antennas"] == []


@pytest.mark.parametrize("code", ["alamouti", "G4", "G8"])
@pytest.mark.parametrize("waveform", ["ofdm", "dft-ofdm"])
def test_the_ofdm_waveforms_cross_a_channel_with_echoes(folder, code, waveform):
    air = radio(fading="rayleigh", multipath="ETU", cfo_hz="1k")
    link("--code", code, "--waveform", waveform, *air)
    assert (folder / "out").read_bytes() == DATA


def test_ldpc_delivers_where_frame_version_1_delivers_nothing(folder):
    faint = ("--code", "alamouti", "--rx", 1, *radio(snr=0.5))
    assert link(*faint, "--fec", "1/2", status=1)["packets_received"] == 0
    link(*faint, "--fec", "ldpc-1/3")
    assert (folder / "out").read_bytes() == DATA


def test_without_the_pps_step_nothing_is_sent(folder):
    result = ostbc_command("link", "in", "-o", "out", "--no-pps", *radio(mboards=2))
    assert_one_line_error(result, "out of step", status=1)
    assert os.listdir(folder) == ["in"]


def test_without_the_pps_step_and_its_check_the_file_is_lost(folder):
    script = (
        "import sys; from gnuradio.ostbc import cli;"
        "from gnuradio.ostbc.radio import _clocks as _radio_clocks;"
        "_radio_clocks.verify_alignment = lambda *_: None; sys.exit(cli.main())"
    )
    command = ["link", "in", "-o", "out", "--packet-bytes", 100, "--no-pps"]
    command += ["--constellation", "16qam", "--rx", 1, *radio(mboards=2)]
    result = subprocess.run(
        [sys.executable, "-c", script, *map(str, command)],
        env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 1 and "bytes are missing" in result.stderr, result.stderr


def test_faults_are_counted_and_lose_only_the_packets_hit(folder):
    faults = radio(late_burst=2, underflow_burst=5, overflow_burst=8)
    summary = link("--code", "G4", *faults, status=1)
    assert [summary[key] for key in ("late_bursts", "underflows", "overflows")] == [1, 1, 1]
    assert summary["missing_ranges"] == [[n * PIECE, (n + 1) * PIECE - 1] for n in (2, 5, 8)]
    causes = {"not_sent": 2, "overflow": 1, "damaged": 0, "not_detected": 0}
    assert summary["lost_to"] == causes
    assert sorted(os.listdir(folder)) == ["in", "out.partial"]


def test_a_second_round_fills_the_gaps(folder):
    summary = link("--code", "alamouti", "--repeat", 2, *radio(late_burst=0, overflow_burst=23))
    assert (folder / "out").read_bytes() == DATA
    assert summary["packets_lost"] == 2 and summary["lost_to"]["overflow"] == 1


@pytest.mark.parametrize(
    "command, fault",
    [
        (("link", "in", "-o", "out", *SHORT_PACKETS), {"dead_burst": 6}),
        (("tx", "in", *SHORT_PACKETS), {"dead_burst": 6}),
        (("rx", "-o", "out"), {"dead_sample": 1000}),
    ],
)
def test_a_device_that_stops_answering_ends_the_run(folder, command, fault):
    summary = summary_of(*command, *radio(timeout=2, **fault), status=1)
    assert "the radio has" in summary["error"]
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    "code, gains, weak", [("alamouti", "-6:0", 0), ("G8", "0:0:0:0:0:-6:0:0", 5)]
)
def test_a_weak_antenna_is_named_and_the_suggested_trim_evens_it_out(folder, code, gains, weak):
    cabled = (
        "--code",
        code,
        *radio(tx_channels=gains.count(":") + 1, tx_gain_db=gains, snr=20),
    )
    summary = link(*cabled)
    assert summary["weak_antennas"] == [
        {"antenna": weak, "level_db": pytest.approx(-6, abs=0.5)}
    ]
    assert np.abs(summary["sent_balance_db"]).max() < 0.2
    trimmed = link(*cabled, "--trim", ",".join(map(str, summary["suggested_trim_db"])))
    assert np.abs(trimmed["received_balance_db"]).max() < 0.5
    assert np.argmax(trimmed["sent_balance_db"]) == weak


def test_the_text_names_a_dead_antenna_and_clipping(folder):
    result = ostbc_command(
        "link", "in", "--code", "G4", *radio(tx_channels=4, tx_gain_db="0:0:-inf:0", loss_db=-3)
    )
    assert "antenna 2 arrives" in result.stdout
    assert (
        ", 0 clipped as received" not in result.stdout
        and "clipped as received" in result.stdout
    )


def test_offsets_fading_and_a_second_device(folder):
    air = radio(
        fading="rayleigh", cfo_hz="3k", clock_offset_ppm=20, delay_samples=7.3, dc="0.05"
    )
    summary = link("--code", "G4", "--lo-offset", "2M", *air)
    assert summary["cfo_hz"] == pytest.approx(3000, abs=20)
    deaf = link("--code", "G4", *radio(), "--rx-args", device(), status=1)
    assert deaf["lost_to"]["not_detected"] == 12


def test_a_recording_of_the_link_plays_back(folder):
    summary = link("--code", "G4", "--record", "air.sigmf-meta", *radio())
    assert summary["recording"] == "air.sigmf-meta"
    metadata = json.loads((folder / "air.sigmf-meta").read_text())
    assert metadata["captures"][0]["core:frequency"] == FREQ
    summary_of("rx", "--play", "air.sigmf-meta", "-o", "again")
    assert (folder / "again").read_bytes() == DATA


def test_rx_ends_by_itself_with_the_file_or_at_its_duration(folder):
    summary_of("tx", "in", "--code", "G4", "--record", "sent.sigmf-meta")
    on_air = radio(tx_channels=4, replay="sent.sigmf-data")
    summary_of("rx", "-o", "out", "--code", "G4", "--rx", 2, *on_air)
    assert (folder / "out").read_bytes() == DATA
    silence = summary_of("rx", "-o", "none", "--duration", "50ms", *radio(), status=1)
    assert silence["counters"]["samples"] == 50000


def test_tx_waits_for_its_acks_and_fails_if_a_packet_did_not_go_out(folder):
    assert summary_of("tx", "in", *SHORT_PACKETS, *radio())["packets_acknowledged"] == 12
    late = summary_of("tx", "in", *SHORT_PACKETS, *radio(late_burst=11), status=1)
    assert late["late_bursts"] == 1 and "only 11 of" in late["error"]


def test_a_duration_too_short_for_the_file_says_so_in_one_line(folder):
    result = ostbc_command("link", "--duration", "300ms", "--status-interval", 0, *radio())
    assert_one_line_error(result, "the time ran out", status=1)


def test_ctrl_c_ends_the_burst_keeps_the_files_and_prints_the_summary(folder):
    command = ["link", "in", "-o", "out", "--code", "alamouti", "--duration", 3600]
    command += ["--record", "air", "--json-lines", "--status-interval", "100ms", *radio()]
    with subprocess.Popen([COMMAND, *map(str, command)], stdout=subprocess.PIPE) as process:
        try:
            lines = map(json.loads, process.stdout)
            status = next(line for line in lines if line["packets_received"] > 5)
            process.send_signal(signal.SIGINT)
            *_, summary = lines
            assert process.wait() == 0
        finally:
            process.kill()
    assert (status["type"], summary["type"]) == ("status", "summary")
    assert summary["interrupted"] and summary["underflows"] == 0
    assert summary["packets_sent"] == summary["packets_received"]
    assert (folder / "out").read_bytes() == DATA
    assert (folder / "air.sigmf-data").stat().st_size == 16 * summary["counters"]["samples"]


@pytest.mark.parametrize(
    "command, words",
    [
        (("tx", "in"), "--args and --freq and --gain, or else --record"),
        (("tx", "in", *radio()[:4]), "give --gain"),
        (("tx", "in", "--record", "x", *radio()), "--args does not go with --record"),
        (("rx", "-o", "out", "--play", "in", "--freq", "1G"), "--freq does not go with --play"),
        (("link", *radio(tx_channels=2)), "2 transmit channels, and 8 are needed"),
        (("link", "--code", "alamouti", "--rx", 1, *radio(product="B210")), "B210"),
        (("link", "--trim", "1,2", *radio()), "trim"),
        (("link", "--lead", 2, *radio()), "lead"),
        (("link", "in", "-o", "in", *radio()), "overwrite"),
        (("link", *radio(snr="loud")), "snr must be a number"),
    ],
)
def test_wrong_usage_gets_one_line(folder, command, words):
    assert_one_line_error(ostbc_command(*command), words)
    assert os.listdir(folder) == ["in"]


def test_packet_tx_works_straight_into_a_stock_sink():
    ostbc.virtual_usrp_path()
    args, payloads, heard = device(tx_channels=2), [b"first", b"second" * 200], []
    sink = uhd.usrp_sink(args, uhd.stream_args("fc32", channels=[0, 1]), "packet_len")
    source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0]))
    transmitter, receiver = ostbc.packet_tx("alamouti"), ostbc.packet_rx("alamouti")
    receiver.on_packet(lambda packet: heard.append(packet.payload))
    graph = gr.top_block()
    for antenna in range(2):
        graph.connect((transmitter, antenna), (sink, antenna))
    graph.connect(source, receiver)
    graph.start()
    try:
        for payload in payloads:
            assert transmitter.send(payload)
        wait_for(lambda: len(heard) == 2)
    finally:
        graph.stop()
        graph.wait()
    assert heard == payloads


def findings(*options, status=0, **environment):
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}
    result = ostbc_command("doctor", "--json", *options, env={**clean, **environment})
    assert result.returncode == status, result.stderr
    return {check["name"]: check for check in json.loads(result.stdout)["checks"]}


def test_doctors_remedies_work():
    paths = {"PYTHONPATH": str(BUILD / "python"), "GRC_BLOCKS_PATH": str(ROOT / "grc")}
    cured = findings(**paths)
    assert cured["module"]["status"] == cured["Companion"]["status"] == "ok"
    assert uhd.get_version_string() in cured["UHD"]["detail"]
    assert f"export PYTHONPATH={paths['PYTHONPATH']}" in findings()["module"]["detail"]


def test_doctor_says_whether_a_device_can_carry_the_code_and_rate():
    args = ("--args", device(tx_channels=4))
    assert findings(*args, "--code", "G4")["transmit"]["status"] == "ok"
    assert "699300" in findings(*args, "--code", "G4", "--rate", "700k")["receive"]["detail"]
    assert "8 are needed" in findings(*args, status=1)["transmit"]["detail"]


@given(st.lists(st.floats(-15, 0), min_size=2, max_size=8), st.floats(-6, 0))
def test_suggested_trims_level_any_channel(channel_db, present_db):
    present = [present_db] + [0] * (len(channel_db) - 1)
    seen = balance_db(10 ** (np.add(channel_db, present) / 10))
    if min(seen) > -20:
        trims = suggested_trim_db(seen, present)
        assert max(trims) == 0 and np.ptp(np.add(channel_db, trims)) < 0.11


def test_a_few_faded_packets_name_no_antenna():
    rng, false_alarms = np.random.default_rng(1), 0
    for _ in range(200):
        balance = ReceivedBalance(8)
        for gains in rng.exponential(size=(30, 8, 2)).mean(axis=2):
            balance.add(SimpleNamespace(tx_power_gain=gains))
        false_alarms += len(balance.weak_antennas())
    assert false_alarms == 0


def test_the_ledger_blames_an_overflow_only_for_the_gap_beside_it():
    ledger = LossLedger()
    for skipped, restarts in [(0, 0), (2, 0), (5, 1), (5, 2), (6, 2)]:
        ledger.add(skipped, restarts)
    causes = {"not_sent": 0, "overflow": 3, "damaged": 1, "not_detected": 2}
    assert ledger.causes(lost=6, unsent=0, damaged=1, restarts=2) == causes
