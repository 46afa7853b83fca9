# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices as they are pasted from a paper or a program, and with rounded constants."""
import json
import re

import numpy as np
import pytest
from gnuradio import ostbc
from hypothesis import given, strategies as st
from support import ROOT, gaussian, ostbc_command

X = a, b, c = 0.3 + 0.7j, -1.1 + 0.2j, 0.5 - 0.9j
ALAMOUTI = np.array([[a, b], [-b.conjugate(), a.conjugate()]])
LATEX = r"\begin{bmatrix} x_1 & x_2 \\ -x_2^* & x_1^* \end{bmatrix}"
MATLAB = "[x1 x2; -conj(x2) conj(x1)]"
NUMPY = "[[x1, x2], [-np.conj(x2), np.conj(x1)]]"
# Tarokh, Jafarkhani and Calderbank's code of rate 3/4, whose K is 1/sqrt(2).
H3 = """[x1 x2 K*x3; -x2* x1* K*x3; K*x3* K*x3* (-x1-x1*+x2-x2*)/2;
         K*x3* -K*x3* (x2+x2*+x1-x1*)/2]"""


def pasted(template):
    return template.replace("<L>", LATEX).replace("<M>", MATLAB).replace("<N>", NUMPY)


def word_of(text):
    code = ostbc.code_from_text(text)
    return code.codeword(X[: code.symbols])


SURROUNDINGS = [
    "G = <L>.",
    "<L>,",
    "$$ G := <L> ; $$",
    r"\( \boldsymbol{G} \triangleq <L> \)",
    r"\[ {\cal G}_2(x_1, x_2) \stackrel{\Delta}{=} <L> \eqno(3) \]",
    r"{\bf X}^{(2)} = <L>",
    r"{\displaystyle C_{2,1/1}={<L>},}",
    "\\begin{equation*}\\label{eq:a=b}\n  G = <L>. \\tag{4}\n\\end{equation*}",
    "\\begin{align}\nG &= <L> \\nonumber \\\\\n\\end{align}",
    r"\begin{eqnarray} G &=& <L>, \quad x_i \in \mathcal{S} \end{eqnarray}",
    r"\begin{IEEEeqnarray}{rCl} <L> \IEEEyesnumber \end{IEEEeqnarray}",
    r"\begin{equation}\begin{split} G = {} & <L> \quad \text{for } t = 1 \end{split}"
    r"\end{equation}",
    r"\begin{equation}\small\setlength{\arraycolsep}{2pt} \Bigl( <L> \Bigr)\end{equation}",
    "Alamouti's code~\\cite{a}, with $n = 2$, is % not \\begin{matrix}\n"
    "\\begin{equation} G = <L> \\end{equation}\nwhere $(\\cdot)^*$ is 100\\% conjugation.",
    "The codeword is G = <L> where rows are slots.",
    r"\begin{array}{l} G = <L> \end{array}",
    r"$\mathbb{G} = \left[ <L> \right]_{2 \times 2} \in \mathbb{C}^{2 \times 2}$",
    "G(:,:,k) = <M>;",
    "G = np.block(<N>)",
    ">> G = <M>",
    "G = @(x1, x2) <M>;",
    "function G = alamouti(x1, x2)\n  % two antennas\n  G = <M>;\nend",
    "clear; syms x1 x2\nG = ...\n  <M>; disp(G)",
    "x1 = 1+1j; x2 = 1-1j;\nG = <M>;",
    "G = np.array(<N>)",
    "G[k, :, :] = numpy.array(<N>, dtype=np.complex64)",
    "G: np.ndarray = np.asarray(\n    <N>,\n    dtype=complex,\n).astype(complex)",
    "encode = lambda x1, x2: np.matrix(<N>)",
    'import numpy as np\n\ndef f(x):\n    """It\'s [a; b]."""\n    x1, x2 = x\n    return <N>',
    "```python\n>>> G = \\\n...     <N>\n>>> print(G)\n```",
    "G(x1, x2) = x1 x2; -x2* x1*",
]

SPELLINGS = [
    r"\begin{pmatrix} x_1 & x_2 \\ -x^*_2 & x^{\ast}_{1} \end{pmatrix}",
    r"\begin{pmatrix} x_1 & x_2 \\[2pt] -\bar{x}_2 & \overline x_1 \\ \end{pmatrix}",
    r"\begin{bmatrix} \mathbf{s}_0 & {\bf s}_1 \\ -{s_1}^{\star} & s_0^\dagger \end{bmatrix}",
    r"\begin{bmatrix*}[r] \phantom{-}x_1 & x_2 \\ \hline -x_2^{\,*} & x_1^* \end{bmatrix*}",
    r"\left( \begin{array}{r@{\quad}r} x_1 & x_2 \\ -x_2^* & x_1^* \end{array} \right).",
    r"\left[ {\begin{array}{*{20}{c}} {{x_1}}&{{x_2}}\\"
    r" { - x_2^*}&{x_1^*} \end{array}} \right]",
    r"$${\cal G}_{2}=\left(\matrix{x_{1} & x_{2} \cr -x_{2}^{\ast} & x_{1}^{\ast}}\right)$$",
    r"\begin{smallmatrix} s_{2n} & s_{2n+1} \\ -s_{2n+1}^* & s_{2n}^* \end{smallmatrix}",
    r"\begin{matrix} x_k & x_{k+1} \\ -x^*_{k+1} & x^*_k \end{matrix}",
    r"\begin{matrix} \alpha & \beta \\ -\beta^* & \alpha^* \end{matrix}",
    r"\begin{matrix} \Re\{x_1\} + \jmath\,\text{Im}(x_1) & x_2 \\"
    r" -{\rm Re}(x_2) + \mathrm{j} x^I_2 & x_1^{\mathrm{H}} \end{matrix}",
    r"\frac12 \begin{matrix} {4x_1 \over 2} & 2x_2 \\ -2x_2^* & -\sqrt4j j x_1^* \end{matrix}",
    r"G = \left(\begin{matrix} x_1 & -x_2^* \\ x_2 & x_1^* \end{matrix}\right)^{\mathsf{T}}.",
    r"G = \begin{matrix} x_1 & -x_2^* \\ x_2 & x_1^* \end{matrix}^\text{T}, \quad n = 2",
    r"\begin{matrix} s(1) & s[2] \\ -s^{*}(2) & s^*[1] \end{matrix}",
    "self.G = [[self.s[0], self.s[1]], [-self.s[1].conj(), self.s[0].conj()]]",
    "[a b; -b' a']",
    "[U(:,1) U(:,2); -conj(U(:,2)) conj(U(:,1))]",
    "[s(1,k) s(2,k); -s(2,k)' s(1,k)']",
    "[x(2*k-1) x(2*k); -x(2*k)' x(2*k-1)']",
    "[data(1:2:end) data(2:2:end); -conj(data(2:2:end)) conj(data(1:2:end))]",
    "[[x[::2], x[1::2]], [-x[1::2].conj(), x[::2].conjugate()]]",
    "G = np.array([[tx_sym[..., 0], tx_sym[..., 1]], [-tx_sym[..., 1]*, tx_sym[..., 0]*]])",
    "[[s[i], s[i + 1]], [-s[i + 1].real +1j * s[i + 1].imag, s[i].conj()]]",
    "[\n  [\n    x1,\n    x2,\n  ],\n  [\n    -x2.conj(),\n    x1.conj(),\n  ],\n]",
    "np.array([[x1, -x2.conj()], [x2, x1.conj()]]).T",
    "2**-0.5 * np.array([[x1, x2], [-x2.conj(), x1.conj()]]) * math.sqrt(2)",
    "r2 = sqrt(2); k = r2^2;\nG = [2*x1 k*x2; -k*x2' r2*r2*x1'] / k;",
    "[[x1 x2]; [-x2' x1']]",
]
GOOD = [*map(pasted, SURROUNDINGS), *SPELLINGS]


@pytest.mark.parametrize("text", GOOD, ids=range(len(GOOD)))
def test_a_pasted_matrix_is_read_however_it_was_saved(text):
    for saved in (text, text.replace("\n", "\r\n").encode("utf-16"), f"\n {text}\n"):
        np.testing.assert_allclose(word_of(saved), ALAMOUTI, atol=1e-12)


def test_what_belongs_to_the_code_is_kept():
    for rotated in (
        "Let $\\mathbf{G}_2 = \\frac{1}{2} <L>$ be so.\nrotation_deg = [0, 30]",
        "rotation_deg = 0 30\n\\boldsymbol{G}_2 = 0.5 \\cdot <L>.",
        r"\[ G_2 = <L> / 2, \quad \mathrm{rotation\_deg} = [0, 30] \]",
        "import numpy as np\nG_2 = np.array(<N>) / 2\nrotation_deg = [0, 30]",
    ):
        code = ostbc.code_from_text(pasted(rotated))
        assert (code.name, code.rotation_deg) == ("G_2", [0, 30])
        np.testing.assert_allclose(code.with_rotation([0, 0]).codeword(X[:2]), ALAMOUTI / 2)


@pytest.mark.parametrize(
    "template, message",
    [
        ("G = <L> <L>", "one matrix"),
        ("<L><L>", "one matrix"),
        ("$A = <L>$ and $B = <L>$", "line 1, column 74: a file holds one matrix"),
        ("A = <M>;\nB = <M>;", "line 2, column 1: a file holds one matrix"),
        ("[[x1; -x2'], [x2; x1']]", "side by side"),
        ("G^T = <L>", "the left side is transposed"),
        (r"G = \overline{<L>}", "expected a symbol or a number"),
        ("G = <L>^H.", "to conjugate, mark the entries"),
        ("G = np.conj(np.array(<N>))", "expected a symbol or a number"),
        (r"G = <L> \\ + N", "follows its end"),
        (r"G = <L> \quad \otimes I", "unknown command '\\otimes'"),
        ("G = <M>;\nG = G.';", "line 2, column 1: this changes the matrix"),
        ("G = np.array(<N>)\nG[1] *= -1", "this changes the matrix"),
        ("G = np.array(<N>)\nreturn G.T", "this changes the matrix"),
        ("G(k) = <M>\nx3 x4", "follows its end"),
        ("G(k) = <M>\nrotation = [0 45]", "follows its end"),
        ("$G = <L>$.\nrotation = [0 45]", "follows its end"),
        ("[x(k) x(n); -x(n)' x(k)']", "one form of subscript"),
        ("[x(1,1) x(1,2); x(2,1) x(2,2)]", "which of these subscripts"),
        ("[x(k) x(k+2); -x(k+2)' x(k)']", "x(k+2) is used but x(k+1) is not"),
        (r"G = \sqrt{E_s} <L>", "line 1, column 5: "),
        ("[abs(x1)]", "unknown word 'abs'"),
        ("[x1 k*x2; -x2' x1']", "line 1, column 5: 'k' has no value"),
        (r"\text{é} $G = \begin{matrix} x_1 ? \end{matrix}$", "line 1, column 34"),
        (r"G = \begin{matrix} a & b \\ b^* & a^* \end{matrix}.", "a and b interfere"),
    ],
)
def test_what_would_change_the_code_is_refused(template, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ostbc.code_from_text(pasted(template))


SIGNS = st.sampled_from("\\{[($^_\n ")


@given(st.sampled_from(GOOD), st.integers(0, 300), st.integers(0, 4), SIGNS)
def test_a_damaged_paste_is_refused_or_still_orthogonal(text, place, lost, added):
    place %= len(text)
    try:
        word = word_of(text[:place] + added + text[place + lost :])
    except ValueError as error:
        assert type(error) is ValueError and "\n" not in str(error)
    else:
        gram = word.conj().T @ word
        np.testing.assert_allclose(gram / gram[0, 0], np.eye(len(gram)), atol=1e-5)


@pytest.mark.parametrize(
    "seed", sorted(ROOT.glob("tests/fuzz/code_file/*")), ids=lambda path: path.name
)
def test_the_fuzzer_starts_from_files_that_are_read(seed):
    assert ostbc.code(seed).slots > 1


def told(capfd):
    captured = capfd.readouterr()
    assert captured.out == ""
    return captured.err


@pytest.mark.parametrize("constant", ["0.7071", "0.70711", "0.707", "1/1.4142", "1.4142/2"])
def test_a_rounded_constant_becomes_exact_with_a_warning(constant, capfd):
    exact = word_of(H3.replace("K", "sqrt(0.5)"))
    assert told(capfd) == ""
    np.testing.assert_allclose(word_of(H3.replace("K", constant)), exact, atol=1e-15)
    assert re.search(r"rounded 0.707\d* to 1/sqrt\(2\)", told(capfd))


@pytest.mark.parametrize("constant", ["0.7", "0.71", "0.708", "0.7076", "1e-5"])
def test_a_wrong_constant_is_not_taken_for_a_rounded_one(constant):
    with pytest.raises(ValueError, match="not an orthogonal code"):
        ostbc.code_from_text(H3.replace("K", constant))


def test_rounding_neither_hides_a_wrong_sign_nor_takes_the_blame():
    wrong = H3.replace("-K", "K")
    reasons = []
    for constant in ("sqrt(0.5)", "0.7071"):
        with pytest.raises(ValueError, match="not an orthogonal code") as refusal:
            ostbc.code_from_text(wrong.replace("K", constant))
        reasons.append(str(refusal.value))
    assert reasons[0] == reasons[1]
    with pytest.raises(ValueError, match="x1 and x2 interfere"):
        ostbc.code_from_text("1e-6 * [x1 x2; x2* x1*]")


@pytest.mark.parametrize("name", ["alamouti", "TJC", "tarokh3", "G8", "B16"])
def test_any_code_printed_with_four_decimals_is_read(name, capfd):
    base = ostbc.code(name)
    random = gaussian(np.random.default_rng(1), base.slots, base.slots).astype(complex)
    exact = np.linalg.qr(random)[0] @ np.array([base.A, base.B])
    text = ostbc.code_from_matrices(*exact).to_json()
    printed = json.dumps(json.loads(text, parse_float=lambda digits: round(float(digits), 4)))
    code = ostbc.code_from_text(printed)
    assert "nearest exactly orthogonal code" in told(capfd)
    np.testing.assert_allclose([code.A, code.B], exact, atol=2e-4)
    x = gaussian(np.random.default_rng(2), code.symbols).astype(complex)
    gram = code.codeword(x).conj().T @ code.codeword(x)
    np.testing.assert_allclose(gram / gram[0, 0], np.eye(code.antennas), atol=1e-7)


def test_the_command_says_once_what_it_rounded_and_what_it_left_out(tmp_path):
    path = tmp_path / "h3.m"
    path.write_text(f"x3 = x3 * exp(1j * angle);\nK = 0.7071;\nG = {H3};")
    result = ostbc_command("loopback", "--code", path, "--json")
    assert result.returncode == 0 and json.loads(result.stdout)
    assert result.stderr.count("h3.m: rounded 0.7071 to 1/sqrt(2)") == 1
    assert result.stderr.count("h3.m: line 1, column 1: assignments before the matrix") == 1
