# SPDX-License-Identifier: GPL-3.0-or-later
"""A reader gives a result or a clear error, always. scripts/fuzz runs these at length."""
import json
import tempfile
from pathlib import Path

from gnuradio.ostbc.recording import _sigmf
from hypothesis import given, strategies as st

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["cf32_le", "ci8", "cu8", "cf64_be", "r.sigmf-data"]),
    lambda inner: st.lists(inner, max_size=3)
    | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)
KEYS = [
    "datatype",
    "num_channels",
    "sample_rate",
    "dataset",
    "trailing_bytes",
    "header_bytes",
    "sample_count",
]
FIELDS = st.dictionaries(
    st.sampled_from([*(f"core:{key}" for key in KEYS), "ostbc:version", "ostbc:samples"]),
    VALUES,
    max_size=3,
)
DOCUMENTS = st.builds(
    lambda fields, captures, encoding: json.dumps(
        {"global": {"core:datatype": "ci16_le", **fields}, "captures": captures}
    ).encode(encoding),
    FIELDS,
    st.lists(FIELDS, max_size=2) | VALUES,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)


@given(
    DOCUMENTS,
    st.integers(0, 300),
    st.integers(0, 3),
    st.binary(max_size=3),
    st.binary(max_size=64),
)
def test_recording(document, place, cut, inserted, data):
    with tempfile.TemporaryDirectory() as folder:
        base = Path(folder) / "r"
        base.with_suffix(".sigmf-meta").write_bytes(
            document[:place] + inserted + document[place + cut :]
        )
        base.with_suffix(".sigmf-data").write_bytes(data)
        try:
            recording = _sigmf.read(base.with_suffix(".sigmf-meta"))
        except (ValueError, FileNotFoundError) as error:
            assert folder in str(error)
            return
        pieces = list(recording.pieces())
        assert all(len(piece.samples) == recording.channels for piece in pieces)
        assert sum(piece.samples.nbytes for piece in pieces) <= 4 * len(data)
