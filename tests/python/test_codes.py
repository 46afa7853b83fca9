# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import json

import numpy as np
import pytest
from gnuradio import digital, ostbc
from hypothesis import given, strategies as st
from support import gaussian, reference_file

INF = float("inf")
SEED_A = [[[1, -1], [-1, -1]], [[1, 1], [1, -1]]]
SEED_B = [[[1, -1], [1, 1]], [[-1, -1], [1, -1]]]


def figures(code, constellation="qpsk"):
    stats = code.power_stats(constellation)
    return stats.peak_to_average, stats.average_to_min, stats.zero_probability


def test_every_reference_matrix_and_power_figure():
    reference = json.loads(reference_file("codes.json").read_text())
    assert len(reference) == 12
    for name, entry in reference.items():
        code = ostbc.code(name)
        for side in "AB":
            expected = np.array(entry[side]["re"]) + 1j * np.array(entry[side]["im"])
            np.testing.assert_allclose(getattr(code, side), expected, atol=1e-9, err_msg=name)
        assert code.rotation_deg == entry["rotation_deg"]
        expected = [INF if value is None else value for value in entry["qpsk"].values()]
        assert figures(code) == pytest.approx(expected, abs=6e-4), name


@pytest.mark.parametrize(
    "code, constellation, expected",
    [
        ("TH", "qpsk", (2, INF, 0.5)),
        ("TS", "qpsk", (2, INF, 0.125)),
        ("G8", "qpsk", (1, 1, 0)),
        ("TJC", "qpsk", (1.333, 1.5, 0)),
        ("GS", "qpsk", (1.333, INF, 0.25)),
        ("GS-PB1", "qpsk", (3, 3, 0)),
        ("GS-PB2", "qpsk", (2.609, 17.485, 0)),
        ("G4", "qpsk", (2.276, 2.561, 0)),
        (ostbc.code("G4", rotation_deg=[0, 0, 0]), "qpsk", (2.667, INF, 0.125)),
        (ostbc.code("G4").suited_to("8psk"), "8psk", (2.565, 9.853, 0)),
        ("G8", "16qam", (1.8, 5, 0)),
        ("TH", "16qam", (3.6, INF, 0.5)),
        ("TJC", "16qam", (2.4, 7.5, 0)),
        ("G4", "16qam", (4.097, 74.62, 0)),
        ("G8", "256qam", (450 / 170, 85, 0)),
        *[(ostbc.code("G8", antennas=n), "qpsk", (1, 1, 0)) for n in (3, 5, 6, 7)],
    ],
)
def test_known_power_figures(code, constellation, expected):
    assert figures(ostbc.code(code), constellation) == pytest.approx(expected, rel=5e-4)


@given(
    st.sampled_from(["G4", "TJC", "GS-PB1", "alamouti"]),
    st.lists(st.integers(0, 359), min_size=3, max_size=3),
)
def test_power_figures_equal_those_of_all_codewords(name, angles):
    code = ostbc.code(name)
    code = code.with_rotation(angles[: code.symbols])
    points = ostbc.constellation("8psk").points
    power = (
        np.abs([code.codeword(x) for x in itertools.product(points, repeat=code.symbols)]) ** 2
    )
    zeros = np.mean(power < 1e-11)
    expected = power.max() / power.mean(), INF if zeros else power.mean() / power.min(), zeros
    assert figures(code, "8psk") == pytest.approx(expected, rel=1e-3)


@given(st.sampled_from(ostbc.codes()), st.integers(1, 8), st.integers(0, 2**32))
def test_codewords_are_orthogonal_and_sent_at_unit_power(name, antennas, seed):
    rng = np.random.default_rng(seed)
    code = ostbc.code(name)
    code = ostbc.code(name, min(antennas, code.antennas), rng.uniform(0, 360, code.symbols))
    x = np.exp(2j * np.pi * rng.uniform(size=code.symbols))
    sent = code.encode(x)
    expected = np.eye(code.antennas) * code.slots / code.antennas
    np.testing.assert_allclose(sent @ sent.conj().T, expected, atol=1e-5)


def test_constructions_give_the_stated_types_and_figures():
    seed = ostbc.family(SEED_A, SEED_B)
    order8 = ostbc.construction1(seed)
    assert not seed.is_design and order8.is_design
    assert (order8.order, order8.type) == (8, ((2,) * 4, (2,) * 4))
    g8 = ostbc.family(ostbc.code("G8").A, ostbc.code("G8").B)
    assert figures(ostbc.construction2(g8).to_code()) == pytest.approx((1.6, INF, 0.375))
    assert figures(ostbc.construction1(g8).to_code()) == pytest.approx((8 / 3, INF, 0.625))
    with pytest.raises(ValueError, match="order 128"):
        ostbc.construction1(ostbc.construction1(g8))


def test_a_family_of_unequal_type_is_scaled_into_a_code():
    tjc = ostbc.code("TJC")
    gains = np.array([1, 1, np.sqrt(2)])[:, None, None]
    family = ostbc.family(tjc.A * gains, tjc.B * gains)
    np.testing.assert_allclose(family.type, [(1, 1, 2), (1, 1, 2)])
    np.testing.assert_allclose(family.to_code().A, tjc.A, atol=1e-12)
    with pytest.raises(ValueError, match=r"\(2\)\(i\) fails for A1 and A3"):
        ostbc.code_from_matrices(family.A, family.B)


def failures(violations):
    return {(v.condition, *v.matrices) for v in violations}


def test_checkers_name_the_condition_and_the_matrices():
    assert failures(ostbc.check_design(SEED_A, SEED_B)) == {
        ("(4)(0)", "A1", "A2"),
        ("(4)(0)", "B1", "B2"),
    }
    A, B = ostbc.code("alamouti").A, ostbc.code("alamouti").B
    assert ostbc.check_code(A, B) == []
    assert failures(ostbc.check_code(A, B[[0, 0]])) == {("(2)(ii)", "B1", "B2")}
    assert ("(2)(iii)", "A1", "B2") in failures(ostbc.check_code(A, [B[0], A[1]]))
    assert ("(2)(i)", "A2") in failures(ostbc.check_code([A[0], np.ones((2, 2))], B))
    with pytest.raises(ValueError, match=r"\(4\)\(ii\) fails for A1 and A2"):
        ostbc.family(A[[0, 0]], B)
    gs = ostbc.code("GS")
    assert {("(5)(v)", "M1"), ("(5)(iv)", "M1")} <= failures(
        ostbc.check_construction(gs.A, gs.B)
    )
    with pytest.raises(ValueError, match=r"\(5\)\(v\) fails for M1"):
        ostbc.construction1(ostbc.family(A, B), gs.A, gs.B)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ostbc.code("G9"), "unknown code 'G9'.*alamouti.*G8"),
        (lambda: ostbc.encoder("G9"), "unknown code 'G9'.*alamouti.*G8"),
        (lambda: ostbc.code("G8", antennas=9), "from 1 to 8, not 9"),
        (lambda: ostbc.code("G8", rotation_deg=[1]), "needs 4 rotations"),
        (lambda: ostbc.code("siso", rotation_deg=[np.nan]), "finite"),
        (lambda: ostbc.code("G8").codeword([1]), "takes 4 symbols"),
        (lambda: ostbc.code("G8").power_stats("32qam"), "256qam"),
        (lambda: ostbc.code("G8").combine(np.ones((1, 7)), np.ones((1, 8))), "whole codewords"),
        (lambda: ostbc.code("G8").combine(np.ones((2, 8)), np.ones((8, 2))), r"\(2, 8\)"),
        (lambda: ostbc.code_from_matrices([], []), "1 to 256 matrices"),
        (lambda: ostbc.code_from_matrices([[[np.nan]]], [[[1]]]), "not finite"),
        (lambda: ostbc.code_from_matrices([[[0]]], [[[0]]]), "nonzero"),
        (lambda: ostbc.code_from_matrices([np.eye(65)], [np.eye(65)]), "1 to 64"),
        (lambda: ostbc.constellation([1, 2, 3]), "not 3"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_names_ignore_case():
    assert ostbc.code("gs-pb1").name == "GS-PB1"
    assert ostbc.constellation("16QAM").name == "16qam"


@pytest.mark.parametrize("name", ostbc.constellations())
def test_constellations_have_unit_power_and_gray_labels(name):
    points = ostbc.constellation(name).points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distance = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in np.argwhere(distance < 1.01 * distance.min()):
        assert bin(a ^ b).count("1") == 1


def test_a_stock_constellation_is_normalised():
    stock = ostbc.constellation(digital.constellation_qpsk()).points
    np.testing.assert_allclose(stock, ostbc.constellation("qpsk").points, atol=1e-6)


@pytest.mark.parametrize(
    "points, angle",
    [
        (digital.constellation_bpsk(), 90),
        (digital.constellation_qpsk(), 45),
        (digital.constellation_8psk(), 22.5),
        (digital.psk_constellation(16), 11.25),
        (digital.constellation_16qam(), 45),
        ("256qam", 45),
        ([1, 2, 3, 4], 45),
    ],
)
def test_g4_is_turned_to_suit_the_points_whatever_they_are_called(points, angle):
    code = ostbc.code("G4").suited_to(points)
    assert code.rotation_deg == [0, angle, 0]
    assert code.power_stats(points).zero_probability == 0


def test_combine_takes_a_channel_per_codeword():
    rng = np.random.default_rng(1)
    code = ostbc.code("G4")
    x, h = gaussian(rng, 15), gaussian(rng, 5, 2, 4)
    y = np.einsum("bra,abt->rbt", h, code.encode(x).reshape(4, 5, 4)).reshape(2, -1)
    np.testing.assert_allclose(code.combine(y, h)[0], x, atol=1e-5)
