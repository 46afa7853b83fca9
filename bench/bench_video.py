# SPDX-License-Identifier: GPL-3.0-or-later
"""ffmpeg sends a video by UDP through `ostbc link` on a fading virtual USRP, to another.

Each datagram passes through this program on its way in and on its way out, to be timed. The
delay is by the wall clock, so run it on an idle machine. Every socket is on 127.0.0.1.
"""
import argparse
import contextlib
import json
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Dict, Iterator, List, Tuple

import numpy as np
import psutil

HOST = "127.0.0.1"
LEAD_S = 0.1
PATIENCE_S = 120
# As in docs/tutorial.md.
LINK = "--code alamouti --rx 1 --constellation 16qam --fec 3/4 --rate 2M --freq 2.45G --gain 20"
DEVICE = "type=ostbc_sim,tx_channels=2,rx_channels=1,fading=rayleigh,snr=19.5"
ENCODER = "-c:v libx264 -preset ultrafast -tune zerolatency -b:v 500k -g 25 -f mpegts"
FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "error"]

Timed = List[Tuple[float, bytes]]


@contextlib.contextmanager
def running(command: List[str], **settings: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, text=True, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def new_socket() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    made.bind((HOST, 0))
    return made


def port_of(process: "subprocess.Popen[str]") -> int:
    """Waits until it listens."""
    while process.poll() is None:
        for connection in psutil.Process(process.pid).connections("udp"):
            if connection.laddr:
                assert connection.laddr.ip == HOST
                return int(connection.laddr.port)
        time.sleep(0.05)
    raise RuntimeError(f"{process.args!r} did not listen")


def frame_digests(path: Path) -> List[str]:
    lines = path.read_text().splitlines()
    return [line.split()[-1] for line in lines if not line.startswith("#")]


def relay(
    camera: "subprocess.Popen[str]",
    link: "subprocess.Popen[str]",
    ports: Dict[socket.socket, int],
) -> List[Timed]:
    """Passes on what comes to each socket, until the camera and then the link have ended."""
    seen: Dict[socket.socket, Timed] = {end: [] for end in ports}
    is_ending = False
    while True:
        has_camera_ended, has_link_ended = camera.poll() is not None, link.poll() is not None
        ready = select.select(list(ports), [], [], 0.1)[0]
        for end in ready:
            seen[end].append((time.monotonic(), end.recv(65536)))
            end.sendto(seen[end][-1][1], (HOST, ports[end]))
        if not ready and has_link_ended:
            return list(seen.values())
        if not ready and has_camera_ended and not is_ending:
            is_ending = True
            link.send_signal(signal.SIGINT)


def measure(args: argparse.Namespace, folder: Path) -> Dict[str, Any]:
    with contextlib.ExitStack() as parts:
        before, after = (parts.enter_context(new_socket()) for _ in range(2))
        command = [args.command, "link", f"udp://{HOST}:0", *LINK.split(), "--args", DEVICE]
        command += ["-o", f"udp://{HOST}:{after.getsockname()[1]}", "--repair", args.repair]
        command += ["--lead", str(LEAD_S), "--json", "--status-interval", "0"]
        command += ["--max-wait", str(PATIENCE_S), "--timeout", str(PATIENCE_S)] * args.patient
        link = parts.enter_context(
            running(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        )
        assert link.stdout and link.stderr
        next(line for line in link.stderr if line.startswith("listening on"))

        with new_socket() as free:
            port = free.getsockname()[1]
        # It ends when its input has been silent for a time, given in microseconds.
        source = f"udp://{HOST}:{port}?localaddr={HOST}&timeout={PATIENCE_S * 10**6}"
        frames = 25 * args.seconds
        command = [*FFMPEG, "-threads", "1", "-probesize", "32k", "-i", source]
        command += ["-fps_mode", "passthrough"]
        command += ["-frames:v", str(frames), "-f", "framemd5", str(folder / "heard")]
        player = parts.enter_context(running(command))
        ports = {before: port_of(link), after: port_of(player)}

        # A second more than is compared, since a player holds its last frames until more come.
        command = [*FFMPEG, "-re", "-f", "lavfi", "-i", "testsrc2=size=320x240:rate=25"]
        command += ["-t", str(args.seconds + 1), *ENCODER.split()]
        command += [f"udp://{HOST}:{before.getsockname()[1]}?pkt_size=1316&localaddr={HOST}"]
        sent, heard = relay(parts.enter_context(running(command)), link, ports)
        summary = json.load(link.stdout)
        with contextlib.suppress(subprocess.TimeoutExpired):
            player.wait(PATIENCE_S if summary["intact"] else 2)
        player.send_signal(signal.SIGINT)

    (folder / "sent.ts").write_bytes(b"".join(datagram for _, datagram in sent))
    command = [*FFMPEG, "-i", "sent.ts", "-frames:v", str(frames), "-f", "framemd5", "sent"]
    subprocess.run(command, cwd=folder, check=True)
    wanted = frame_digests(folder / "sent")
    decoded = set(frame_digests(folder / "heard")) if (folder / "heard").exists() else set()
    figures: Dict[str, float] = {
        **{key: summary[key] for key in ("packets_sent", "packets_lost", "loss_before_repair")},
        "datagrams_sent": len(sent),
        # Not 0 if the computer was too busy for the virtual USRP to keep up with the camera.
        "datagrams_dropped": summary["datagrams_dropped"],
        "datagrams_received": len(heard),
        "frames_sent": len(wanted),
        "frames_identical": sum(digest in decoded for digest in wanted),
    }
    if [datagram for _, datagram in sent] == [datagram for _, datagram in heard]:
        delays_ms = [1000 * (out - into - LEAD_S) for (into, _), (out, _) in zip(sent, heard)]
        for name, share in (("median", 0.5), ("99th_percentile", 0.99), ("longest", 1)):
            figures[f"{name}_ms_beyond_lead"] = float(np.quantile(delays_ms, share))
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", default="ostbc")
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--repair", default="50%")
    parser.add_argument("--patient", action="store_true", help="for a busy machine")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(args, Path(folder))
    lines = (f"{name.replace('_', ' '):<32}{value:.4g}" for name, value in figures.items())
    print(json.dumps(figures) if args.json else "\n".join(lines))
    return int(figures["frames_identical"] != figures["frames_sent"])


if __name__ == "__main__":
    sys.exit(main())
