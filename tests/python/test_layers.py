# SPDX-License-Identifier: GPL-3.0-or-later
"""Each folder of lib/ includes only itself and those that the layout puts above it."""
import os
import re
from pathlib import Path

import pytest
from support import ROOT

LAYERS = [
    "support",
    "design",
    "kernels",
    "fec",
    "modem",
    "channel",
    "simulation",
    "transport",
    "recording",
    "blocks",
    "virtual_usrp",
]
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.M)
SCHEDULER = re.compile(r"gnuradio/(\w*block\w*|io_signature|tags)\.h")


def included(root, path):
    """Our files that `path` includes, and the names of the others."""
    for name in INCLUDE.findall(path.read_text()):
        places = (folder / name for folder in (path.parent, root / "lib", root / "include"))
        yield next((Path(os.path.normpath(p)) for p in places if p.is_file()), name)


def layer_of(root, path, seen=()):
    """A file's index in LAYERS. A public header is a block's if it leads to the scheduler."""
    if isinstance(path, str):
        return LAYERS.index("blocks") if SCHEDULER.fullmatch(path) else 0
    top, folder, *_ = path.relative_to(root).parts
    if top == "lib":
        return LAYERS.index(folder)
    inner = [other for other in included(root, path) if other not in seen]
    return max((layer_of(root, other, (*seen, path)) for other in inner), default=0)


def violations(root):
    return [
        f"{path.relative_to(root)} includes {Path(other).name}"
        for path in sorted((root / "lib").glob("*/**/*"))
        if path.suffix in (".h", ".cc")
        for other in included(root, path)
        if layer_of(root, other) > layer_of(root, path)
    ]


def test_every_folder_has_its_place():
    assert {path.name for path in (ROOT / "lib").iterdir() if path.is_dir()} <= set(LAYERS)


def test_no_folder_includes_one_below_it():
    assert violations(ROOT) == []


def test_public_headers_include_nothing_private():
    for path in (ROOT / "include").rglob("*.h"):
        ours = [other for other in included(ROOT, path) if isinstance(other, Path)]
        assert all(other.is_relative_to(ROOT / "include") for other in ours), path


@pytest.mark.parametrize(
    "line, is_allowed",
    [
        ('#include "fec/above.h"', True),
        ('#include "channel/below.h"', False),
        ("#  include <channel/below.h>", False),
        ('#include "../../channel/below.h"', False),
        ("#include <gnuradio/sync_block.h>", False),
        ("#include <gnuradio/ostbc/a_shell.h>", False),
    ],
)
def test_a_violation_is_found_however_it_is_written(line, is_allowed, tmp_path):
    files = {
        "lib/fec/above.h": "",
        "lib/channel/below.h": "",
        "include/gnuradio/ostbc/a_shell.h": "#include <gnuradio/block.h>",
        "lib/modem/sc/user.cc": line,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert len(violations(tmp_path)) == (0 if is_allowed else 1)
