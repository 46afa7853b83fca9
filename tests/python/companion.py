# SPDX-License-Identifier: GPL-3.0-or-later
"""Building, checking and compiling Companion flowgraphs in tests."""
import functools
import os
import subprocess
import tempfile
from unittest import mock

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from support import BUILD

# Keeps Companion's cache and Qt's settings out of the user's home.
HOME = tempfile.TemporaryDirectory()
ENVIRONMENT = {
    **os.environ,
    **dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"), HOME.name),
    "GRC_BLOCKS_PATH": str(BUILD / "grc"),
    "PYTHONPATH": str(BUILD / "python"),
    # In a new home, GNU Radio 3.10.12 logs that it has no preferences yet.
    "GR_CONF_LOG_LOG_FILE": "stderr",
}


@functools.lru_cache
def platform():
    result = Platform(
        name="tests", prefs=gr.prefs(), version=gr.version(), version_parts=("3", "10", "0")
    )
    # GNU Radio 3.10.5 finds its cache by the constant, and 3.10.12 by the variable.
    with mock.patch.dict(
        os.environ, GRC_BLOCKS_PATH=str(BUILD / "grc"), GR_CACHE_PATH=f"{HOME.name}/.cache"
    ), mock.patch(
        "gnuradio.grc.core.Constants.CACHE_FILE",
        f"{HOME.name}/.cache/grc_gnuradio/cache_v2.json",
        create=True,
    ):
        result.build_library()
    return result


def dropped(key, **settings):
    """A block as it is just after a user has dropped it on the canvas and set it up."""
    graph = platform().make_flow_graph()
    graph.import_data(flowgraph({"samp_rate": ("variable", {"value": 1e6})}, [], "qt_gui"))
    block = graph.new_block(key)
    for name, value in {"id": "under_test", **settings}.items():
        block.params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    return block


def complaints(block):
    """What turns the block red, other than its loose ports."""
    return [text for text in block.get_error_messages() if "not connected" not in text]


def flowgraph(blocks, wires, kind="no_gui", language="python"):
    """`blocks` maps a name to (id, settings); a wire is "source:port sink:port"."""
    options = {
        "id": "graph",
        "generate_options": kind,
        "output_language": language,
        "run_options": "run",
    }
    return {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": [
            {
                "name": name,
                "id": key,
                "parameters": {k: str(v) for k, v in settings.items()},
                "states": {"state": "enabled"},
            }
            for name, (key, settings) in blocks.items()
        ],
        "connections": [wire.replace(":", " ").split() for wire in wires],
        "metadata": {"file_format": 1},
    }


def run(command, folder):
    result = subprocess.run(
        command,
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def grcc(paths, folder):
    return run(["grcc", "-o", folder, *paths], folder)


def compile_flowgraph(data, folder):
    (folder / "graph.grc").write_text(yaml.safe_dump(data))
    grcc([folder / "graph.grc"], folder)
