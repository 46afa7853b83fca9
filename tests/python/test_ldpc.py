# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference encoder, by which test_frame.py checks the transmitter, is itself right."""
import json

import numpy as np
import pytest

import reference_ldpc
from support import reference_file


@pytest.fixture(scope="module")
def published():
    return json.loads(reference_file("nr_ldpc.json").read_text())


@pytest.mark.parametrize("graph", [1, 2])
def test_the_tables_are_the_standards(published, graph):
    expected = sorted(published["base_graphs"][str(graph)])
    assert reference_ldpc.base_graph(graph).tolist() == expected


def test_the_reference_reproduces_the_codewords_of_srsran(published):
    assert len(published["codewords"]) == 20
    for case in published["codewords"]:
        graph, z = case["base_graph"], case["lifting"]
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(case["bits"]), np.uint8))
        message = bits[: reference_ldpc.MESSAGE_COLUMNS[graph] * z]
        assert np.array_equal(reference_ldpc.codeword(message, graph, z), bits)
