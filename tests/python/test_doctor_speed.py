# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc doctor --speed, on a clock that the test drives."""
import json

import pytest
from gnuradio import ostbc
from gnuradio.ostbc import cli
from gnuradio.ostbc.cli import speed
from support import assert_one_line_error, ostbc_command

TRANSMIT_RATE, RECEIVE_RATE = 600e3, 300e3


@pytest.fixture
def doctor(monkeypatch, capsys):
    """On a computer that takes a known time for each sample that the real modem handles."""
    modems = []
    for name, rate in (("packet_tx", TRANSMIT_RATE), ("packet_rx", RECEIVE_RATE)):

        def make(*args, block=getattr(ostbc, name), rate=rate, **settings):
            modems.append((block(*args, **settings), rate))
            return modems[-1][0]

        monkeypatch.setattr(speed.core, name, make)
    monkeypatch.setattr(
        speed.time,
        "process_time",
        lambda: sum(modem.counters().samples / rate for modem, rate in modems),
    )
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)

    def run(*options, cores=2):
        monkeypatch.setattr(speed.os, "sched_getaffinity", lambda _: set(range(cores)))
        status = cli.main(["doctor", "--speed", "--json", "--code", "alamouti", *options])
        document = json.loads(capsys.readouterr().out)
        return status, {c["name"]: c for c in document["checks"]}, document["speed"]

    return run


def test_the_rates_are_samples_over_cpu_time_with_half_to_spare(doctor):
    options = "--waveform ofdm --constellation 256qam --packet-bytes 300 --rate 100k"
    status, checks, figures = doctor(*options.split())
    assert status == 0 and figures["delivered_share"] > 0.99
    assert figures["held_sample_rate"] == pytest.approx(dict(tx=300e3, rx=150e3, link=150e3))
    modem = ostbc.packet_tx("alamouti", waveform="ofdm", constellation="256qam", fec="ldpc-1/2")
    assert figures["payload_bits_per_sample"] == pytest.approx(2400 / modem.burst_samples(300))
    assert "holds 150 kS/s" in checks["rx speed"]["detail"]
    assert "100 kS/s takes 33% of a core" in checks["rx speed"]["detail"]


def test_a_rate_that_is_too_high_fails_and_one_core_serves_both_ends(doctor):
    status, checks, figures = doctor("--rate", "250k", cores=1)
    assert figures["samples_per_cpu_second"]["link"] == pytest.approx(200e3)
    verdicts = [checks[f"{end} speed"]["status"] for end in ("tx", "rx", "link")]
    assert (status, verdicts) == (1, ["ok", "note", "failed"])


def test_a_measurement_without_packets_says_so(doctor):
    _, checks, _ = doctor("--snr", "-20")
    assert "only 0% of the packets" in checks["packets"]["detail"]


def test_a_burst_too_long_to_measure_is_refused():
    assert_one_line_error(ostbc_command("doctor", "--speed", "--padding", "5M"), "--padding")
