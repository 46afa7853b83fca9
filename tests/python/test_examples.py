# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles, and runs on a virtual screen with data flowing."""
import sys
from pathlib import Path

import pytest
from companion import grcc, run
from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    grcc(EXAMPLES, folder)
    return folder


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_an_example_runs(compiled, name):
    screen = [
        "xvfb-run",
        "--auto-servernum",
        "--server-args=-screen 0 1280x1024x24 -nolisten tcp",
    ]
    run([*screen, sys.executable, Path(__file__).with_name("run_example.py"), name], compiled)
