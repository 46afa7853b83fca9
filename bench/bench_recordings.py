# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory and CPU time of `ostbc rx --play` on very long and on hostile files."""
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
os.environ.setdefault("OSTBC_BUILD_DIR", str(ROOT / "build"))
sys.path.insert(0, str(ROOT / "tests" / "python"))

from recording_support import measured_play, play_after_silence  # noqa: E402
from support import ostbc_command  # noqa: E402
from test_hostile_recordings import HOSTILE  # noqa: E402

LENGTHS_MIB = (64, 4200)


def main() -> None:
    data = np.random.default_rng(1).bytes(5000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in").write_bytes(data)
        ostbc_command("tx", "in", "--record", "tx", cwd=folder).check_returncode()
        burst = np.fromfile(folder / "tx.sigmf-data", "<c8").reshape(-1, 8).mean(axis=1)
        print(f"{'input':24}status  peak MiB  CPU s")
        for through_pipe in (False, True):
            for length in LENGTHS_MIB:
                result = play_after_silence(folder, burst, length, through_pipe)
                assert (folder / "out").read_bytes() == data
                (folder / "out").unlink()
                label = f"{'pipe' if through_pipe else 'WAV'} of {length} MiB"
                print("{:24}{:6}{:10.0f}{:7.2f}".format(label, *result), flush=True)
        for file, (make, _) in HOSTILE.items():
            (folder / file).write_bytes(make())
            print(
                "{:24}{:6}{:10.0f}{:7.2f}".format(file, *measured_play(folder, file)),
                flush=True,
            )


if __name__ == "__main__":
    main()
