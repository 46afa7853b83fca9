#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `ostbc link` in real time on a strict virtual USRP, with LDPC, repair, motion and an
interferer. Memory must stay flat, and every packet must be delivered or accounted for.

With --stall, it stops the whole process once, and measures how soon packets arrive again.
"""
import argparse
import json
import signal
import subprocess
import sys
import time
from typing import Any, Dict, List, Optional, Tuple

import psutil

Status = Dict[str, Any]

AIR = "snr=22,fading=doppler,doppler_hz=30,tone_db=3,tone_hz=60k"
#: Device arguments and options for two antennas each way.
PRODUCTS: Dict[str, Tuple[str, List[str]]] = {
    "B210": ("product=B210", []),
    "X310": ("product=X310", []),
    "N310": ("product=N310,tx_channels=2,rx_channels=2", []),
    "N210": ("product=N210,mboards=2", ["--clock-source", "internal,mimo"]),
}
# Buffers and caches have filled within the first quarter of the run.
WARM_UP = 0.25
MOST_GROWTH_MB = 8
MOST_RECOVERY_S = 1


def command_of(args: argparse.Namespace) -> List[str]:
    product, options = PRODUCTS[args.product]
    return [
        *(args.ostbc, "link", "--code", "alamouti", "--rx", "2", "--fec", "ldpc-1/2"),
        *("--repair", "20%", "--args", f"type=ostbc_sim,{product},pace=real,{AIR}", *options),
        *("--freq", "2.45G", "--gain", "20", "--rate", args.rate),
        *("--duration", str(args.duration), "--json-lines", "--status-interval", "100ms"),
    ]


class Stall:
    """Stops the process once, and watches for a packet that was sent after that."""

    def __init__(self, at_s: float, length_s: float) -> None:
        self._at_s, self._length_s = at_s, length_s
        self._resumed: Optional[float] = None
        self._sent_before: Optional[int] = None
        self.recovery_s: Optional[float] = None

    def follow(self, process: "subprocess.Popen[str]", status: Status) -> None:
        if self._resumed is None:
            if status["time_s"] >= self._at_s:
                process.send_signal(signal.SIGSTOP)
                time.sleep(self._length_s)
                process.send_signal(signal.SIGCONT)
                self._resumed, self._at_s = time.monotonic(), status["time_s"]
        elif self._sent_before is None:
            if status["time_s"] >= self._at_s + self._length_s:
                self._sent_before = status["packets_sent"]
        elif self.recovery_s is None:
            # Losses are counted from the numbering, so the sum is the newest packet's number.
            if status["packets_received"] + status["packets_lost"] > self._sent_before:
                self.recovery_s = time.monotonic() - self._resumed


def run(args: argparse.Namespace, stall: Optional[Stall]) -> Tuple[Status, List[float]]:
    """The summary, and the resident megabytes after the warm-up."""
    summary, memory_mb = {}, []
    with subprocess.Popen(command_of(args), stdout=subprocess.PIPE, text=True) as process:
        watched = psutil.Process(process.pid)
        for status in map(json.loads, process.stdout or ()):
            if status["type"] == "summary":
                summary = status
                continue
            if WARM_UP * args.duration <= status["time_s"] <= args.duration:
                memory_mb.append(watched.memory_info().rss / 1e6)
            if stall:
                stall.follow(process, status)
    if not summary or not memory_mb:
        sys.exit("the link did not run")
    return summary, memory_mb


def verdicts(summary: Status, memory_mb: List[float]) -> List[Tuple[bool, str]]:
    sent, whole, received, late, dry = (
        summary[key]
        for key in (
            "packets_sent",
            "packets_acknowledged",
            "packets_received",
            "late_bursts",
            "underflows",
        )
    )
    lost_to = summary["lost_to"]
    return [
        (
            sent == whole + late + dry,
            f"{sent} bursts: {whole} went out whole, {late} were late, {dry} ran dry",
        ),
        (
            received > 0 and lost_to["not_detected"] == 0,
            f"{received} packets arrived; lost to {json.dumps(lost_to)}",
        ),
        (summary["intact"], "the file is whole" if summary["intact"] else summary["error"]),
        (
            max(memory_mb) - memory_mb[0] <= MOST_GROWTH_MB,
            f"memory: {memory_mb[0]:.1f} MB after the warm-up, at most {max(memory_mb):.1f} MB",
        ),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ostbc", help="the command, such as build/bin/ostbc")
    parser.add_argument("--duration", type=float, default=1800, help="seconds (default 1800)")
    parser.add_argument("--product", choices=PRODUCTS, default="X310")
    parser.add_argument("--rate", default="500k", help="samples per second (default 500k)")
    parser.add_argument("--stall", type=float, metavar="S", help="in the middle of the run")
    args = parser.parse_args()
    stall = Stall(args.duration / 2, args.stall) if args.stall else None
    results = verdicts(*run(args, stall))
    if stall:
        recovery_s = stall.recovery_s or float("inf")
        text = f"packets arrived again {recovery_s:.2f} s after the stall"
        results.append((recovery_s <= MOST_RECOVERY_S, text))
    for is_good, text in results:
        print("ok    " if is_good else "FAILED", text)
    return 0 if all(is_good for is_good, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
