# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/tidy.py joins sources, and must still find what clang-tidy finds in each."""
import json
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("clang-tidy"), reason="needs clang-tidy")

SOURCES = {
    "clean": '#include "own.h"\nnamespace { int twice() { return own; } }\n',
    "null": "\n\nint* pointer = 0;",
    "clash": "namespace { int twice() { return 2; } }\nint* other = 0;\n",
    "unused": "namespace n { void f(); }\nusing n::f;\n",
    "twin": "namespace { int twice() { return 3; } }\n",
    "broken": "int x = undeclared;\n",
}


def findings(folder, *names):
    (folder / "own.h").write_text("const int own = 1;\n")
    paths = [folder / f"{name}.cc" for name in names]
    for path in paths:
        path.write_text(SOURCES[path.stem])
    commands = [
        {"directory": "/", "file": str(path), "command": f"c++ -std=c++17 -o x.o -c {path}"}
        for path in paths
    ]
    (folder / "compile_commands.json").write_text(json.dumps(commands))
    command = [sys.executable, ROOT / "scripts/tidy.py", folder, "1", *paths]
    result = subprocess.run(command, capture_output=True, text=True)
    found = re.findall(r"(\w+\.cc:\d+):\d+: error: .*\[([\w-]+)", result.stdout)
    return result.returncode, sorted(found)


def test_each_finding_is_reported_at_its_own_line(tmp_path):
    assert findings(tmp_path, "clean", "null", "clash", "unused") == (
        1,
        [
            ("clash.cc:2", "modernize-use-nullptr"),
            ("null.cc:3", "modernize-use-nullptr"),
            ("unused.cc:2", "misc-unused-using-decls"),
        ],
    )


def test_a_clash_is_no_finding_but_a_source_that_does_not_compile_is(tmp_path):
    assert findings(tmp_path, "clean", "twin") == (0, [])
    broken = findings(tmp_path, "broken", "clean")
    assert broken == (1, [("broken.cc:1", "clang-diagnostic-error")])
