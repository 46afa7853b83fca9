# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' code files: text, LaTeX and JSON."""
import json
import os
import re

import numpy as np
import pytest
from companion import complaints, dropped
from gnuradio import ostbc
from hypothesis import given, strategies as st
from support import assert_one_line_error, data_of, gaussian, ostbc_command, run_block

FORMS = {"text": "txt", "latex": "tex", "json": "json"}
# MATLAB's shape of rate 1/2: not square, and in no catalogue.
OWN = "x1 x2 0; -x2* x1* 0; 0 0 x1; 0 0 -x2*"


def assert_same(code, expected):
    expected = ostbc.code(expected)
    np.testing.assert_allclose([code.A, code.B], [expected.A, expected.B], atol=1e-12)
    assert code.rotation_deg == expected.rotation_deg


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ostbc.codes())
def test_every_catalogue_code_survives_export_and_import(tmp_path, name, form):
    path = tmp_path / f"saved.{FORMS[form]}"
    path.write_text(getattr(ostbc.code(name), f"to_{form}")())
    assert_same(ostbc.code(path), name)
    assert ostbc.code(path).name == (name if form == "json" else "saved")


@given(
    st.sampled_from(["alamouti", "G4", "TS", "tarokh3"]),
    st.sampled_from(list(FORMS)),
    st.integers(-20, 20),
    st.lists(st.floats(-1e3, 1e3), min_size=4, max_size=4),
    st.integers(0, 2**32),
)
def test_any_code_survives_export_and_import(name, form, exponent, angles, seed):
    rng, base = np.random.default_rng(seed), ostbc.code(name)
    U, V = (np.linalg.qr(gaussian(rng, n, n).astype(complex))[0] for n in base.A.shape[1:])
    U *= 10.0**exponent
    code = ostbc.code_from_matrices(U @ base.A @ V, U @ base.B @ V)
    code = code.with_rotation(angles[: code.symbols])
    read = ostbc.code_from_text(getattr(code, f"to_{form}")())
    np.testing.assert_allclose(
        [read.A, read.B], [code.A, code.B], atol=1e-12 * 10.0**exponent
    )
    assert read.rotation_deg == code.rotation_deg


@pytest.mark.parametrize(
    "text",
    [
        "x1 x2; -x2* x1*",
        "x1 x2\n-x2* x1*\n",
        "  x1,  x2 ;\n  - x2*,  x1* ;  ",
        "x1\tx2\n\n-x2*\tx1*",
        "x1;x2\n-x2*;x1*\n",
        '"x1","x2"\n"-x2*","x1*"',
        "s0 s1; -s1* s0*",
        "# Alamouti = the first\n% 1998\nx1 x2 // slot 1\n-x2* x1* % slot 2",
        "G = [s1, s2; -conj(s2), conj(s1)];",
        "G2=[x(1) x(2); ... second slot\n -x(2)' x(1)'];",
        "[x1 -x2*; x2 x1*].'",
        "[2*x1 x2*2; -2x2* x1* * 2] / sqrt(4)",
        "1/sqrt(2) * [sqrt(2)*x1 x2.*2^0.5; -\u221a2 x2* x1*/cos(pi/4)]",
        "-j*[j*x1 1i*x2; -jx2* j x1*]",
        "[[x[0], x[1]],\n [-np.conj(x[1]), np.conj(x[0])]]",
        "[x1 x2]\n[-x2* x1*]",
        "(x1 x2\n -x2* x1*)",
        "x\u2081\u00a0x\u2082; \u2013x\u2082\u2217 x\u2081\u2217",
        "real(x1) + j*imag(x1)  x2; -(Re(x2) - j Im(x2))  (x1 + x1*)/2 - (x1 - x1*)/2",
        "x1 x2; exp(j*pi)*x2* sqrt(-1)*(j*x1)*",
        r"$\mathbf{G} = \begin{pmatrix} x_1 & x_{2} \\ "
        r"e^{j\pi} x_2^* & \bar{x_1} \end{pmatrix}$",
        "rotation_deg = 0 0\nx1 x2; -x2* x1*",
    ],
)
def test_alamouti_as_people_type_it(text):
    assert_same(ostbc.code_from_text(text), "alamouti")


def test_printed_codes():
    tjc = """x1        x2        x3/sqrt(2)          x3/sqrt(2)
             -x2*      x1*       x3/sqrt(2)          -x3/sqrt(2)
             x3*/sqrt(2)  x3*/sqrt(2)   (-x1-x1*+x2-x2*)/2  (-x2-x2*+x1-x1*)/2
             x3*/sqrt(2)  -x3*/sqrt(2)  (x2+x2*+x1-x1*)/2   -(x1+x1*+x2-x2*)/2"""
    assert_same(ostbc.code_from_text(tjc), "TJC")
    g4 = r"""\begin{bmatrix} x_1 - x_2^* & x_1 +x_2^* & x_3 & -x_3 \\
        x_1^* + x_2 & -x_1^* + x_2 & x_3 & x_3 \\ -x_3^* & x_3^* & x_1 - x_2 & x_1
        + x_2 \\ -x_3^* & -x_3^* & x_1^* + x_2^* & -x_1^* + x_2^* \end{bmatrix}
        rotation_deg = [0, 45, 0]"""
    assert_same(ostbc.code_from_text(g4), "G4")
    gs = "x1 0 x2 -x3; 0 x1 x3* x2*; -x2* -x3 x1* 0; x3* -x2 0 x1*"
    assert_same(ostbc.code_from_text(gs), "GS")


def test_tarokh_codes_are_a_real_design_and_its_conjugate():
    a, b, c, d = x = gaussian(np.random.default_rng(1), 4)
    half = np.array([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]])
    for antennas in (3, 4):
        code = ostbc.code(f"tarokh{antennas}")
        np.testing.assert_allclose(
            code.codeword(x), np.vstack([half, half.conj()])[:, :antennas]
        )
        stats = code.power_stats("8psk")
        assert (code.rate, stats.peak_to_average) == pytest.approx((0.5, 1))


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "capitals": lambda text: text.upper().encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
    "all": lambda text: text.upper()
    .replace("-", "\u2212")
    .replace("\n", "\r\n")
    .encode("utf-16"),
}


@pytest.mark.parametrize("variant", SAVED_AS)
@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, form, variant):
    for name in ("G4", "TJC", "H8"):
        path = tmp_path / "code"
        path.write_bytes(SAVED_AS[variant](getattr(ostbc.code(name), f"to_{form}")()))
        assert_same(ostbc.code(path), name)


def test_a_legacy_code_page_is_harmless_in_a_comment_and_named_elsewhere():
    assert_same(ostbc.code_from_text("x1 # \u00e9t\u00e9".encode("cp1252")), "siso")
    with pytest.raises(ValueError, match="line 1, column 8: .*save the file as UTF-8"):
        ostbc.code_from_text("x1 x2; \u2013x2* x1*".encode("cp1252"))


def changed_json(**changes):
    return json.dumps({**json.loads(ostbc.code("alamouti").to_json()), **changes})


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no matrix"),
        ("0 0; 0 0", "no symbols"),
        ("x1 x2\n-x2* x1* ?", "line 2, column 10: unexpected character '?'"),
        ("x\u2081 x2\r\n\u2212x\u2082* @", "line 2, column 6"),
        ("x1 x2\n-x2*", "line 2, column 1: this row has 1 entries, but the first has 2"),
        ("x1 x2; -conj(x2 x1*", "line 1, column 17: symbols cannot be multiplied"),
        ("[x1 x2; -x2* x1*", "line 1, column 17: expected a closing bracket"),
        ("x1 x2]", "line 1, column 6: expected a symbol or a number, not ']'"),
        ("x1 + ", "line 1, column 6: expected a symbol or a number, not the end"),
        ("x1+1", "line 1, column 1: an entry must be 0 or"),
        ("x1/0", "line 1, column 3: division by zero"),
        ("1/x1", "line 1, column 2: division by a symbol"),
        ("x1^2", "line 1, column 3: only numbers"),
        ("sqrt(x1)", "line 1, column 1: sqrt takes a number"),
        ("1e999*x1", "line 1, column 1: this number is out of range"),
        ("1e300*1e300*x1", "line 1, column 1: this entry's coefficient is out of range"),
        ("x1 s2", "line 1, column 4: all symbols must share one letter"),
        ("x1 x3; -x3* x1*", "x3 is used but x2 is not"),
        ("[x1 x2; -x2* x1*]'", "write .' to transpose"),
        ("A = [x1]\nB = [x1]", "line 2, column 1: a file holds one matrix"),
        ("import os; os.remove('x')", "line 1, column 1: unknown word 'import'"),
        ("x1\nrotation_deg = 1 2", "needs 1 rotations, not 2"),
        ("x1 x2; x2* x1*", "not an orthogonal code: x1 and x2 interfere"),
        ("s0 s1; -s1 s0", "not an orthogonal code: s0 and s1 interfere"),
        ("x1 2*x2; -2*x2* x1*", "x1 and x2 differ in power"),
        ("x1 x1; x2 x2", "x1 does not reach all antennas orthogonally"),
        ("x1 0 x2 x3; 0 x1 x3* x2*; -x2* -x3 x1* 0; x3* -x2 0 x1*", "x1 and x3 interfere"),
        ("x1 -x2* 0; x2 x1* 0", "is the matrix transposed?"),
        ("x1 " * 65, "from 1 to 64, not 65"),
        ("x1;" * 257, "at most 256 slots"),
        # Refused without reading on to the mistake at the end.
        ("x1\n" * 10**6 + "?", "line 257, column 1: a code has at most 256 slots"),
        ('{"A": {"re": [[[' + "0," * 65 + "?", "a list is too long"),
        ('{"A": {"re": [[' + "[0]," * 257 + "?", "a list is too long"),
        ("x257", "at most 256 symbols"),
        ("(" * 65 + "x1" + ")" * 65, "nested more than 64 deep"),
        ("conj " * 1000 + "x1", "nested more than 64 deep"),
        ('{"A": ' + "[" * 1000, "nested more than 64 deep"),
        ('{\n"format": ostbc}', "line 2, column 11: bad JSON"),
        ('{"global": {}}', "not a code file"),
        (changed_json(version=2), "version 2, and this gr-ostbc reads only version 1; upgrade"),
        (changed_json(rotation=[0, 45]), "unknown key 'rotation'"),
        (changed_json(A={"re": [[[1, 0], [0]]]}), "A.re must hold 1 matrices, each of 2 rows"),
        (changed_json(A={"re": [[["1"]]]}), "A.re holds string where a number belongs"),
        (changed_json(A={"re": [np.eye(2).tolist()] * 2}), "x1 and x2 interfere"),
        (changed_json(B={"re": [np.eye(2).tolist()]}), "as many A as B"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ostbc.code_from_text(text)


@given(
    st.sampled_from(list(FORMS)), st.integers(0, 400), st.integers(0, 3), st.binary(max_size=3)
)
def test_a_damaged_file_is_refused_or_still_orthogonal(form, place, lost, added):
    clean = getattr(ostbc.code("G4"), f"to_{form}")().encode()
    place %= len(clean)
    try:
        code = ostbc.code_from_text(clean[:place] + added + clean[place + lost :])
    except ValueError as error:
        assert type(error) is ValueError and "\n" not in str(error)
    else:
        word = code.codeword(np.arange(code.symbols) + 1j)
        gram = word.conj().T @ word
        np.testing.assert_allclose(gram / gram[0, 0], np.eye(code.antennas), atol=1e-5)


def test_parentheses_enclose_a_matrix_of_any_length():
    code = ostbc.code_from_text("(x1 x2\n-x2* (x1*" + "+0" * 200_000 + "))")
    assert np.array_equal(code.codeword([1, 2j]), [[1, 2j], [2j, 1]])


def test_paths_that_are_no_code_file(tmp_path):
    with open(tmp_path / "huge", "wb") as sparse:
        sparse.truncate(64 * 2**20 + 1)
    for path, message in [
        (tmp_path / "missing.txt", "unknown code .*missing.txt.*alamouti.*B16"),
        (tmp_path, "is a folder"),
        (tmp_path / "huge", "huge: a code file may have at most 64 MiB"),
        (os.devnull, "neither a file nor a pipe"),
    ]:
        with pytest.raises(ValueError, match=message):
            ostbc.code(path)


def test_a_file_works_wherever_a_name_does(tmp_path):
    path = tmp_path / "my code.txt"
    path.write_text(OWN)
    rng = np.random.default_rng(2)
    x, h = gaussian(rng, 100), gaussian(rng, 1, 3)
    sent = data_of(run_block(ostbc.encoder(path, normalize=False), [x], "ccc"))
    np.testing.assert_allclose(sent[2, 3::4], -x[1::2].conj(), atol=1e-6)
    decoder = ostbc.decoder(str(path), normalize=False)
    decoder.set_channel(h)
    np.testing.assert_allclose(data_of(run_block(decoder, h @ sent, "c"))[0], x, atol=1e-5)

    block = dropped("ostbc_encoder", code=str(path))
    assert len(block.active_sources) == 3 and complaints(block) == []

    (tmp_path / "sent").write_bytes(rng.bytes(3000))
    result = ostbc_command("loopback", "sent", "-o", "received", "--code", path, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "received").read_bytes() == (tmp_path / "sent").read_bytes()


def test_the_command_exports_and_shows_files(tmp_path):
    for form, suffix in FORMS.items():
        path = tmp_path / f"g4.{suffix}"
        assert ostbc_command("codes", "G4", "-o", path).returncode == 0
        assert path.read_text() == getattr(ostbc.code("G4"), f"to_{form}")()
    assert ostbc_command("codes", path, "--export", "text").stdout == ostbc.code("G4").to_text()
    shown = json.loads(ostbc_command("codes", tmp_path / "g4.txt", "--json").stdout)
    assert shown["peak_to_average"] == pytest.approx(2.276, abs=1e-3)
    assert np.shape(shown["codeword"]) == (4, 4)
    assert_one_line_error(ostbc_command("codes", path, "-o", path), "would overwrite")
    path.write_text("x1 x2\n-x2* x1**")
    assert_one_line_error(ostbc_command("codes", path), "g4.json: line 2, column 10")


@pytest.mark.parametrize("constellation", ostbc.constellations())
def test_the_catalogue_has_figures_for_every_constellation(constellation):
    result = ostbc_command("codes", "--constellation", constellation, "--json")
    entries = json.loads(result.stdout)["codes"]
    assert [entry["name"] for entry in entries] == ostbc.codes()
    assert all(entry["peak_to_average"] > 0.999 for entry in entries)


def test_figures_that_would_take_too_long_are_left_out(tmp_path):
    base = ostbc.code("G8")
    U = np.linalg.qr(gaussian(np.random.default_rng(3), 8, 8).astype(complex))[0]
    (tmp_path / "dense").write_text(ostbc.code_from_matrices(U @ base.A, U @ base.B).to_json())
    result = ostbc_command("codes", tmp_path / "dense", "--constellation", "256qam")
    assert result.returncode == 0 and "too many symbol combinations" in result.stdout
