# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that a command sends."""
import random
import tempfile
from pathlib import Path
from typing import IO, Optional

from .._support.files import open_input

BUILT_IN_BYTES = 200_000


def open_payload(path: Optional[Path], seed: int) -> IO[bytes]:
    """The file at `path`, or seeded random bytes."""
    if path:
        return open_input(path)
    stream = tempfile.TemporaryFile()
    stream.write(random.Random(seed).randbytes(BUILT_IN_BYTES))
    stream.seek(0)
    return stream
