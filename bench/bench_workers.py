# SPDX-License-Identifier: GPL-3.0-or-later
"""Times one `ostbc ber` with one worker and with two. Usage: bench_workers.py OSTBC"""
import subprocess
import sys
import tempfile
import time

SWEEP = "ber --code G8,TH --snr 6:16:1 --errors 20k --max-bits 40M".split()
ROUNDS = 3


def seconds(command: str, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        options = ["--workers", str(workers), "-o", f"{folder}/out.csv"]
        subprocess.run([command, *SWEEP, *options], check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    rounds = [[seconds(sys.argv[1], workers) for workers in (1, 2)] for _ in range(ROUNDS)]
    one, two = (min(times[n] for times in rounds) for n in (0, 1))
    print(f"ostbc {' '.join(SWEEP)}")
    print(f"one worker {one:.2f} s, two {two:.2f} s, ratio {one / two:.2f}")


if __name__ == "__main__":
    main()
