# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for power-balanced codes."""
import itertools
import json

import numpy as np
import pytest
from gnuradio import ostbc
from support import assert_one_line_error, ostbc_command


def counted(code, constellation="qpsk"):
    """Peak over average and average over minimum, from every codeword."""
    points = ostbc.constellation(constellation).points.astype(complex)
    peak, least, total = 0, np.inf, 0
    for x in itertools.product(points, repeat=code.symbols):
        power = np.abs(code.codeword(x)) ** 2
        peak, least, total = (
            max(peak, power.max()),
            min(least, power.min()),
            total + power.mean(),
        )
    mean = total / len(points) ** code.symbols
    return peak / mean, mean / max(least, 1e-300)


def magnitudes(code):
    return set(np.round(np.abs([code.A, code.B]) ** 2, 12).ravel())


@pytest.mark.parametrize(
    "antennas, slots, symbols, figures",
    [
        (1, 1, 1, (1, 1)),
        (2, 2, 2, (1, 1)),
        (3, 4, 3, (4 / 3, 1.5)),
        (4, 4, 3, (4 / 3, 1.5)),
        (6, 8, 4, (1, 1)),
        (8, 8, 4, (1, 1)),
    ],
)
def test_small_sizes_reach_the_best_known_figures(antennas, slots, symbols, figures):
    code = ostbc.design(antennas)
    assert (code.antennas, code.slots, code.symbols) == (antennas, slots, symbols)
    assert counted(code) == pytest.approx(figures)


@pytest.mark.parametrize(
    "antennas, symbols, figures", [(16, 5, (1.6, 1.25)), (32, 6, (4 / 3, 1.5))]
)
def test_exact_steps_alone_remove_the_zeros(antennas, symbols, figures):
    code = ostbc.design(antennas, starts=0)
    assert code.symbols == symbols and magnitudes(code) == {0, 0.5, 1}
    assert counted(code) == pytest.approx(figures)


def test_the_search_makes_b16_again():
    b16 = ostbc.code("B16")
    assert counted(b16) == pytest.approx((1.2, 1.25))
    # Rounding decides which equivalent form a descent ends in, so forms are not compared.
    # With the default seed the winner is among the first starts, save on other processors.
    for starts in (100, None):
        found = ostbc.design(16, starts=starts)
        if found.power_stats().peak_to_average < 1.21:
            break
    assert counted(found) == pytest.approx((1.2, 1.25))
    assert magnitudes(found) == magnitudes(b16) == {0, 0.5, 1}


@pytest.mark.parametrize("antennas, peak", [(4, 2.277), (8, 1.001), (16, 2.732)])
def test_integer_codes_have_no_zeros_and_only_unit_coefficients(antennas, peak):
    code = ostbc.design(antennas, integer=True, starts=30)
    assert set(np.ravel([code.A, code.B])) <= {0, 1, -1, 1j, -1j}
    found = counted(code)
    assert found[0] < peak and found[1] < 3


def test_the_constellation_is_taken_into_account():
    assert counted(ostbc.design(4, "16qam"), "16qam") == pytest.approx((2.4, 7.5), rel=1e-5)
    assert counted(ostbc.design(4, "bpsk"), "bpsk") == pytest.approx((1, 1), abs=2e-3)
    assert counted(ostbc.design(4), "bpsk")[0] > 1.3


def test_a_deeper_dip_buys_a_lower_peak():
    # Its own average over minimum is 2.
    points = [1, 1j, -1, 2 - 1j]
    guarded = counted(ostbc.design(4, points), points)
    free = counted(ostbc.design(4, points, max_dip_db=np.inf), points)
    assert guarded[1] <= 2 * 10**0.3 < free[1] < 2e4
    assert free[0] < guarded[0]


def test_a_seed_repeats_and_another_differs():
    first, again, other = (ostbc.design(4, "bpsk", seed).to_json() for seed in (1, 1, 2))
    assert first == again != other


def test_progress_rises_to_one_and_can_stop_the_search():
    seen = []
    ostbc.design(4, progress=seen.append)
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ostbc.design(64, starts=10**6, progress=interrupt)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"antennas": 0}, "from 1 to 64"),
        ({"antennas": 65}, "from 1 to 64"),
        ({"starts": -1}, "starts"),
        ({"max_dip_db": np.nan}, "max_dip_db"),
        ({"constellation": "5psk"}, "unknown constellation"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ostbc.design(**{"antennas": 4, **settings})


def test_the_command_writes_the_code_and_compares_it(tmp_path):
    result = ostbc_command("design", "--antennas", 4, "-o", tmp_path / "four.json")
    rows = [line.split() for line in result.stdout.splitlines()[-2:]]
    assert rows == [[name, "4", "3/4", "1.333", "1.5", "0%"] for name in ("designed", "TJC")]
    assert counted(ostbc.code(tmp_path / "four.json")) == pytest.approx((4 / 3, 1.5))

    document = json.loads(
        ostbc_command("design", "--antennas", 4, "--integer", "--json").stdout
    )
    assert document["catalogue"]["name"] == "G4"
    assert document["designed"]["peak_to_average"] == pytest.approx(2.276, abs=1e-3)


def test_the_command_refuses_a_wrong_path_before_searching(tmp_path):
    result = ostbc_command(
        "design", "--antennas", 64, "--starts", "1M", "-o", tmp_path / "no/b.json"
    )
    assert_one_line_error(result, "No such file")
