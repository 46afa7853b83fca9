# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's result does not depend on who runs it, or on what befalls them."""
import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from gnuradio import ostbc
from gnuradio.ostbc.sweep._batch import Counts
from gnuradio.ostbc.sweep._checkpoint import Checkpoint
from gnuradio.ostbc.sweep._curve import Conditions, Curve
from gnuradio.ostbc.sweep._runner import Point
from hypothesis import given
from hypothesis import strategies as st
from support import BUILD, COMMAND, assert_one_line_error, ostbc_command

LONG = "ber --code G8,TH --snr 8:14:2 --errors 2k --max-bits 15M --seed 5".split()
SHORT = "ber --code alamouti --snr 10,20".split()
PACKETS = "ber --code G4 --snr 0,6 --packet-bytes 50 --errors 20 --max-packets 150".split()
LOOPBACK_ONLY = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0".split()


def finished(command, output, *more):
    result = ostbc_command(*command, "-o", output, *more)
    assert result.returncode == 0, result.stderr
    return output.read_text()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The result of LONG, and how many batches it needs."""
    folder = tmp_path_factory.mktemp("unbroken")
    result = finished(LONG, folder / "out.csv", "--workers", 1, "--checkpoint", folder / "work")
    return result, batches_in(folder / "work")


def batches_in(checkpoint):
    return checkpoint.read_bytes().count(b"\n") - 1 if checkpoint.exists() else 0


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, "it ended too soon"
        time.sleep(0.002)


@contextlib.contextmanager
def started(*command, **settings):
    with subprocess.Popen(list(map(str, command)), text=True, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


@given(st.permutations(range(12)), st.integers(1, 150))
def test_a_point_ignores_the_order_in_which_batches_finish(order, enough):
    experiment = Curve(ostbc.code("siso"), "qpsk", 1, "average", Conditions({})).experiment(0)
    point = Point(experiment, 1, enough, 78)
    for index in order:
        point.accept(index, Counts(trials=index + 1, bit_errors=2 * index + 1))
    # The first n batches have n squared errors.
    needed = min(12, next(n for n in range(14) if n * n >= enough))
    assert point.counts == Counts(trials=needed * (needed + 1) // 2, bit_errors=needed**2)
    assert point.issue() is None


@pytest.mark.parametrize("command", [SHORT, PACKETS])
def test_the_seed_alone_decides_the_result(tmp_path, command):
    one = finished(command, tmp_path / "out.csv", "--workers", 1)
    assert finished(command, tmp_path / "out.csv", "--workers", 5) == one
    assert finished(command, tmp_path / "out.csv", "--seed", 1) != one


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_sweep_stopped_halfway_resumes_to_the_same_result(tmp_path, unbroken, blow):
    expected, batches = unbroken
    output, checkpoint = tmp_path / "out.csv", tmp_path / "out.csv.resume"
    with started(COMMAND, *LONG, "-o", output, "--workers", 1, stderr=subprocess.PIPE) as sweep:
        wait_until(lambda: batches_in(checkpoint) >= batches // 2, sweep)
        sweep.send_signal(blow)
        message = sweep.stderr.read()
    assert ("resumes from" in message) == (blow == signal.SIGINT)
    assert not output.exists()
    done = batches_in(checkpoint)
    with open(checkpoint, "ab") as file:
        file.write(checkpoint.read_bytes().splitlines()[-1][:-12])

    result = ostbc_command(*LONG, "-o", output, "--workers", 3)
    assert f"resuming with {done} batches" in result.stderr
    assert output.read_text() == expected
    assert not checkpoint.exists()


def test_a_kept_checkpoint_serves_a_longer_sweep_and_no_other(tmp_path):
    output, kept = tmp_path / "out.csv", ["--checkpoint", tmp_path / "work"]
    finished(SHORT, output, "--max-bits", "300k", *kept)
    for change in (["--errors", 2000], ["--seed", 1], ["--rx", 2]):
        result = ostbc_command(*SHORT, "-o", output, *change, *kept)
        assert ("resuming" in result.stderr) == ("--errors" in change)
        assert output.read_text() == finished(SHORT, tmp_path / "fresh.csv", *change)


@pytest.mark.parametrize(
    "contents, word",
    [("my notes\n", "not a checkpoint"), ("ostbc-ber-checkpoint 2\n", "newer")],
)
def test_a_foreign_checkpoint_is_left_alone(tmp_path, contents, word):
    (tmp_path / "work").write_text(contents)
    assert_one_line_error(ostbc_command(*SHORT, "--checkpoint", tmp_path / "work"), word)
    assert (tmp_path / "work").read_text() == contents


def test_two_sweeps_cannot_share_a_checkpoint(tmp_path):
    with Checkpoint(tmp_path / "work"):
        result = ostbc_command(*SHORT, "--checkpoint", tmp_path / "work")
    assert_one_line_error(result, "another sweep", status=1)


def dask(program, folder, *options):
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python")}
    environment["DASK_TEMPORARY_DIRECTORY"] = str(folder)
    module = f"distributed.cli.dask_{program}"
    return started(sys.executable, "-m", module, *LOOPBACK_ONLY, *options, env=environment)


def listening_on(process):
    sockets = psutil.Process(process.pid).connections()
    return {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN}


def test_a_cluster_may_lose_a_worker_and_even_its_scheduler(tmp_path, unbroken):
    expected, batches = unbroken
    card, output = tmp_path / "scheduler.json", tmp_path / "out.csv"
    checkpoint = tmp_path / "out.csv.resume"
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        scheduler = start(dask("scheduler", tmp_path, "--port", 0, "--scheduler-file", card))
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), scheduler)
        address = json.loads(card.read_text())["address"]
        worker = ("worker", tmp_path, address, "--no-nanny", "--nthreads", 1)
        command = (COMMAND, *LONG, "-o", output, "--scheduler", address)

        # The first worker is alone, so it dies with batches in hand.
        doomed = start(dask(*worker))
        sweep = start(started(*command))
        wait_until(lambda: batches_in(checkpoint) >= batches // 3, sweep)
        assert listening_on(scheduler) == listening_on(doomed) == {"127.0.0.1"}
        assert not listening_on(sweep)
        doomed.kill()
        assert sweep.poll() is None
        start(dask(*worker))
        assert sweep.wait() == 0
        assert output.read_text() == expected

        sweep = start(started(*command, stderr=subprocess.PIPE))
        wait_until(lambda: batches_in(checkpoint) >= batches // 2, sweep)
        scheduler.kill()
        message = sweep.stderr.read()
        assert sweep.wait() == 1
        assert "the cluster failed" in message and "Traceback" not in message
    assert finished(LONG, output) == expected
