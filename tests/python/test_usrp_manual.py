# SPDX-License-Identifier: GPL-3.0-or-later
"""The hardware commands of docs/usrp.md, with only the device exchanged for a virtual one."""
import json
import random
import re
import shlex

import numpy as np
import pytest
from support import ROOT, ostbc_command
from virtual_radio import PATIENT_S

PRODUCTS = {"b200": "B210", "x300": "X310", "n3xx": "N310", "usrp2": "N210"}
DATA = random.Random(1).randbytes(12_000)


def commands(name):
    scripts = re.findall("^```sh\n(.*?)^```", (ROOT / "docs/usrp.md").read_text(), re.M | re.S)
    lines = "".join(scripts).replace("\\\n", "").splitlines()
    words = [shlex.split(line)[1:] for line in lines if "--args" in line]
    return [command for command in words if command[0] == name]


def device_of(command):
    return command[command.index("--args") + 1]


def run_virtually(command, *more, extra_arguments=""):
    def exchanged(match):
        product = "" if match[1] == "ostbc_sim" else f",product={PRODUCTS[match[1]]}"
        return f"type=ostbc_sim{product}"

    virtual, count = re.subn(r"^type=(\w+)", exchanged, device_of(command))
    assert count == 1
    words = [virtual + extra_arguments if "type=" in word else word for word in command]
    result = ostbc_command(*words, *more, "--timeout", PATIENT_S, "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "photo.jpg").write_bytes(DATA)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_each_product_has_a_command():
    types = {device_of(command).split(",")[0] for command in commands("link")}
    assert types >= {f"type={name}" for name in PRODUCTS}


@pytest.mark.parametrize("command", commands("link"), ids=lambda words: device_of(words)[:50])
def test_a_link_returns_the_file_with_no_late_burst(folder, command):
    summary = run_virtually(command, "photo.jpg", "-o", "copy.jpg")
    assert (folder / "copy.jpg").read_bytes() == DATA
    assert summary["late_bursts"] == summary["underflows"] == 0
    assert summary["packets_sent"] == summary["packets_acknowledged"] > 1


def test_the_doctor_passes_the_device():
    (command,) = commands("doctor")
    checks = {check["name"]: check for check in run_virtually(command)["checks"]}
    assert "X310, 2 boards in step" in checks["transmit"]["detail"]
    assert checks["transmit"]["status"] == checks["receive"]["status"] == "ok"


def test_the_two_hosts(folder):
    (tx,), (rx,) = commands("tx"), commands("rx")
    sent = run_virtually(tx)
    assert sent["late_bursts"] == 0 and sent["packets_sent"] == sent["packets_acknowledged"] > 1
    # Two processes share no virtual device, so the air between them is a recording.
    recorded = ostbc_command(*tx[: tx.index("--args")], "--record", "air.sigmf-meta")
    assert recorded.returncode == 0, recorded.stderr
    antennas = np.fromfile("air.sigmf-data", np.complex64).reshape(-1, 4)
    (antennas @ np.array([1, 1j, -1, 0.5], np.complex64)).tofile("air.bin")
    (folder / "photo.jpg").unlink()
    run_virtually(rx, extra_arguments=",tx_channels=1,replay=air.bin")
    assert (folder / "photo.jpg").read_bytes() == DATA
