# SPDX-License-Identifier: GPL-3.0-or-later
"""The constructions at every order, and the paper's propositions."""
import numpy as np
import pytest
from gnuradio import ostbc
from hypothesis import given, strategies as st
from support import data_of, gaussian, ostbc_command, run_block

ONE = ostbc.family([[[1]]], [[[1]]])
EXAMPLE_1 = ostbc.family(
    [[[1, -1], [-1, -1]], [[1, 1], [1, -1]]], [[[1, -1], [1, 1]], [[-1, -1], [1, -1]]]
)
# Equation (6). Equation (16) is the same with M and N exchanged.
M = np.array(
    [
        [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1], [0, 0, -1, 0]],
        [[0, 0, 1, 0], [0, 0, 0, -1], [-1, 0, 0, 0], [0, 1, 0, 0]],
        [[0, 0, 0, 1], [0, 0, 1, 0], [0, -1, 0, 0], [-1, 0, 0, 0]],
    ]
)
N = np.array(
    [
        [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, -1], [0, 0, 1, 0]],
        [[0, 0, 1, 0], [0, 0, 0, 1], [-1, 0, 0, 0], [0, -1, 0, 0]],
        [[0, 0, 0, 1], [0, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 0, 0]],
    ]
)


def chains(factor):
    """Every sequence of constructions that multiplies the order by `factor`."""
    if factor == 1:
        return [()]
    return [(*rest, 2) for rest in chains(factor // 2)] + [
        (*rest, 1) for rest in (chains(factor // 4) if factor >= 4 else [])
    ]


def built(family, chain):
    for step in chain:
        family = (ostbc.construction1 if step == 1 else ostbc.construction2)(family)
    return family


def lemma_1(order):
    """The most variables at order 2^a b, with b odd."""
    return 2 * ((order & -order).bit_length() - 1) + 2


def assert_maximal_family(family):
    assert len(family.A) + len(family.B) == lemma_1(family.order)
    # Conditions (4)(i) to (iii) at once, without the checker: (A + jB)^H (A + jB) is scalar.
    rng = np.random.default_rng(family.order)
    a, b = rng.normal(size=len(family.A)), rng.normal(size=len(family.B))
    word = np.tensordot(a, family.A, 1) + 1j * np.tensordot(b, family.B, 1)
    power = a**2 @ family.type[0] + b**2 @ family.type[1]
    np.testing.assert_allclose(
        word.conj().T @ word, power * np.eye(family.order), atol=1e-9 * power
    )


@pytest.mark.parametrize("order", [4, 8, 16, 32, 64])
def test_propositions_1_and_2_every_chain_is_a_design_at_the_bound(order):
    for chain in chains(order):
        family = built(ONE, chain)
        assert family.order == order
        assert ostbc.check_design(family.A, family.B) == []
        assert_maximal_family(family)


def test_an_odd_factor_in_the_order_stays_at_the_bound():
    seed = ostbc.family([np.eye(3)], [np.diag([1, -1, 1])])
    for chain in chains(16):
        assert_maximal_family(built(seed, chain))


def test_a_seed_below_the_bound_stays_as_far_below():
    seed = ostbc.family(EXAMPLE_1.A, EXAMPLE_1.B[:1])
    for family in (ostbc.construction1(seed), ostbc.construction2(seed)):
        assert len(family.A) + len(family.B) == lemma_1(family.order) - 1


def test_the_types_are_those_that_the_paper_states():
    f, g = np.array([1, 4, 9]), np.array([16, 25, 36])
    gs = ostbc.code("GS")
    seed = ostbc.family(gs.A * f[:, None, None] ** 0.5, gs.B * g[:, None, None] ** 0.5)
    assert ostbc.construction1(seed).type == ((16, 16, 16, 4, 9), (1, 1, 1, 25, 36))
    assert ostbc.construction2(seed).type == ((16, 1, 4, 9), (16, 16, 25, 36))


@given(st.sampled_from(["siso", "alamouti", "G4", "TJC", "H8"]), st.integers(0, 2**32))
def test_any_seed_with_any_m_and_n(name, seed):
    rng, code = np.random.default_rng(seed), ostbc.code(name)

    def unitary(n):
        return np.linalg.qr(gaussian(rng, n, n).astype(complex))[0]

    U, V, W = unitary(code.slots), unitary(code.slots), unitary(4)
    family = ostbc.family(U @ code.A @ V, U @ code.B @ V)
    own = [
        W @ side[rng.permutation(3)] @ W.conj().T * rng.uniform(0.5, 2, (3, 1, 1))
        for side in (M, N)
    ]
    result = ostbc.construction1(family, *own)
    assert_maximal_family(result)
    assert result.to_code().symbols == code.symbols + 2


@given(st.permutations(range(4)), st.lists(st.sampled_from([1, -1]), min_size=4, max_size=4))
def test_any_m_and_n_that_satisfy_5_keep_a_design_a_design(order, signs):
    P = np.eye(4)[order] * signs
    assert ostbc.check_construction(P @ M @ P.T, P @ N @ P.T) == []
    assert ostbc.construction1(ostbc.construction2(ONE), P @ M @ P.T, P @ N @ P.T).is_design


def blocks_and_codeword(*matrices):
    x1, x2, x3, x4 = gaussian(np.random.default_rng(1), 4).astype(complex)
    P = np.array([[x1.conj(), x1.conj()], [x1, -x1]])
    Q, R, S = (np.array([[x, -x], [x.conj(), x.conj()]]) for x in (x2, x3, x4))
    # The paper numbers the construction's last variable first.
    return (P, Q, R, S), ostbc.construction1(EXAMPLE_1, *matrices).to_code().codeword(
        [x2, x3, x4, x1]
    )


def test_equation_6_gives_the_form_q1():
    (P, Q, R, S), codeword = blocks_and_codeword(M, N)
    c = np.conj
    q1 = [[P, Q, R, S], [-Q, P, c(S), -c(R)], [-R, -c(S), P, c(Q)], [-S, c(R), -c(Q), P]]
    np.testing.assert_allclose(codeword, np.block(q1))


def test_equation_16_gives_the_form_q2_and_the_appendix_its_equivalent():
    (P, Q, R, S), codeword = blocks_and_codeword(N, M)
    c = np.conj
    q2 = [[P, Q, R, S], [-Q, P, -c(S), c(R)], [-R, c(S), P, -c(Q)], [-S, -c(R), c(Q), P]]
    np.testing.assert_allclose(codeword, np.block(q2))

    left = np.kron(np.diag([1, 1, -1, -1]), np.eye(2))
    right = np.kron(np.eye(4)[[2, 3, 0, 1]], np.eye(2))
    theorem_2 = [[R, S, P, Q], [-c(S), c(R), -Q, P], [-P, c(Q), R, -c(S)], [-c(Q), -P, S, c(R)]]
    np.testing.assert_allclose(left @ codeword @ right, np.block(theorem_2))


def code_of_order(order):
    return built(EXAMPLE_1, chains(order // 2)[-1]).to_code()


@pytest.mark.parametrize("order", [4, 8, 16, 32, 64])
def test_every_order_carries_data_through_the_blocks(order):
    rng, code = np.random.default_rng(order), code_of_order(order)
    assert ostbc.check_code(code.A, code.B) == [] and 2 * code.symbols == lemma_1(order)
    x, h = gaussian(rng, 20 * code.symbols), gaussian(rng, 2, order)
    sent = data_of(run_block(ostbc.encoder(code), [x], "c" * order))
    decoder = ostbc.decoder(code, 2)
    decoder.set_channel(h)
    np.testing.assert_allclose(data_of(run_block(decoder, h @ sent, "c"))[0], x, atol=1e-4)


@pytest.mark.parametrize("code", [4, 8, 16, "B16", "tarokh3", "tarokh4"])
def test_up_to_16_antennas_carry_a_file_through_the_modem(tmp_path, code):
    if isinstance(code, int):
        (tmp_path / "built.json").write_text(code_of_order(code).to_json())
        code = "built.json"
    (tmp_path / "sent").write_bytes(np.random.default_rng(1).bytes(5000))
    result = ostbc_command("loopback", "sent", "-o", "received", "--code", code, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()
