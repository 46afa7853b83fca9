# SPDX-License-Identifier: GPL-3.0-or-later
import os
import sys
from pathlib import Path

from hypothesis import settings

BUILD = Path(os.environ.setdefault("OSTBC_BUILD_DIR", str(Path(__file__).parents[2] / "build")))
sys.path.insert(0, str(BUILD / "python"))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40
)
settings.register_profile("fuzz", deadline=None, database=None, max_examples=3000)
settings.load_profile(os.environ.get("OSTBC_HYPOTHESIS", "seeded"))
