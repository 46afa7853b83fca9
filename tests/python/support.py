# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ["OSTBC_BUILD_DIR"])
COMMAND = BUILD / "bin" / "ostbc"


def reference_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data {name} is not beside the repository")
    return path


def ostbc_command(*args, **settings):
    return subprocess.run(
        [COMMAND, *map(str, args)], capture_output=True, text=True, timeout=600, **settings
    )


def assert_one_line_error(result, *words, status=2):
    assert result.returncode == status, result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr


def gaussian(rng, *shape):
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)).astype(
        np.complex64
    )


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def tags_of(sink):
    return [
        (t.offset, pmt.symbol_to_string(t.key), pmt.to_python(t.value)) for t in sink.tags()
    ]


def run_block(block, inputs, outputs, tags=None, chunk=None):
    """Runs `block` on arrays; returns its sinks. `outputs` has a letter a port: c, f or b."""
    graph = gr.top_block()
    for port, data in enumerate(inputs):
        data = np.asarray(data)
        real = data.dtype == np.float32
        vlen = block.input_signature().sizeof_stream_item(port) // (4 if real else 8)
        make = blocks.vector_source_f if real else blocks.vector_source_c
        source = make(data.ravel().tolist(), False, vlen, (tags or {}).get(port, []))
        graph.connect(source, (block, port))
    sinks = []
    for port, kind in enumerate(outputs):
        vlen = (
            block.output_signature().sizeof_stream_item(port) // {"c": 8, "f": 4, "b": 1}[kind]
        )
        sinks.append(getattr(blocks, f"vector_sink_{kind}")(vlen))
        graph.connect((block, port), sinks[-1])
    graph.run(chunk or 10_000_000)
    return sinks


def data_of(sinks):
    return np.array([sink.data() for sink in sinks])
