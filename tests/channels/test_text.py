import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcof import InputError, load_channels
from rcof.channels.readers.delimited import read_delimited
from rcof.channels.readers.matrices import matrices
from rcof.channels.readers.octave import read_octave_text
from rcof.core.arrays import gaussian
from tests.helpers import DATA, models, seeds

REAL = [[1.5, -0.25], [0.002, 3]]
COMPLEX = [[1 + 2j, -0.5j], [3, 1e-8 - 1j]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "h").write_bytes(text.encode(encoding))
        return load_channels(tmp_path / "h", **options)[0].tolist()

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,-0.25\r\n2e-3,3\r\n", REAL),
        ("1.5\t-0.25\r2D-3\t3", REAL),
        ("   1.5   -.25\n\n\n   0.002   3.\n", REAL),
        ("1,5;-0,25\n0,002;3\n", REAL),
        ("sep=;\n1,5;\N{MINUS SIGN}0,25;\n;;\n2E-03;3;\n", REAL),
        ('"1,5","-0,25"\n"0,002","3"\n', REAL),
        ("1,5 -0,25\n0,002 3\n", REAL),
        ("1.5, -0.25;\n0.002, 3;\n".replace(";", ","), REAL),
        ("Channel of 3 May 2024\nant 1,ant 2\n1.5,-0.25\n0.002,3\n", REAL),
        ("Title,,\n,,\n,1.5,-0.25\n,0.002,3\n", REAL),
        ("# a comment\nuser,a,b\n7,1.5,-0.25\n9,0.002,3\n", REAL),
        ("user,a,b,note\nue1,1.5,-0.25,fine\nue2,0.002,3,\nTotal,1.502,2.75,\n", REAL),
        (",0,1\n0,1.5,-0.25\n1,0.002,3.0\n", REAL),
        (",0.0,1.0\n0.0,1.5,-0.25\n1.0,0.002,3.0\n", REAL),
        ('"a" "b"\n"1" 1.5 -0.25\n"2" 0.002 3\n', REAL),
        ("1+2i,-0.5i\n3,1e-08-1i\n", COMPLEX),
        ("1 + 2i   0 - 0.5i\n3 + 0i   1e-8 - 1i\n", COMPLEX),
        ("(1+2j) (0+-0.5j)\n(3+0j) (1E-8-J)\n", COMPLEX),
        ("(1,2) (0,-0.5)\n(3,0) (1e-8,-1)\n", COMPLEX),
        ("1+2i;-0,5i\n3;1e-8-i\n", COMPLEX),
        ("0,1\n(1+2j),-0.5j\n(3+0j),(1e-08-1j)\n", COMPLEX),
        ("h1_re,h1_im,h2_re,h2_im\n1,2,0,-0.5\n3,0,1e-8,-1\n", COMPLEX),
        ("I0,Q0,I1,Q1\n1,2,0,-0.5\n3,0,1e-8,-1\n", COMPLEX),
        ("h0_r,h1_r,h0_i,h1_i\n1,0,2,-0.5\n3,1e-8,0,-1\n", COMPLEX),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,2\n0.9,1.1\n", [[1, 2], [0.9, 1.1]]),
        ("7", [[7]]),
    ],
)
def test_spellings(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("Kanäle, gemessen\r\n1,5;-0,25\r\n0,002;3\r\n", encoding) == REAL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n", "line 1 has 3 values, and line 2 has 2"),
        ("1,2x,3\n4,5,6\n", "line 1: '2x' is not a number"),
        ("oops,2.5,3\n4,5,6\n7,8,9\n", "'oops' is not a number"),
        ("1x,2x\n4,5\n", "'1x' is not a number"),
        ("1,,3\n4,5,6\n", r"NaN at index \(0, 1\)"),
        ("#N/A,2\n4,5\n", r"NaN at index \(0, 0\)"),
        ("1,234\t5,678\n2,345\t6,789\n", "decimal comma or a thousands separator"),
        ("1,5;2.5\n", "decimal point"),
        ("1,05,2,5\n3,25,4,75\n", "after a decimal comma"),
        ("(0.5),2\n3,4\n", "not a number"),
        ("1_0,2\n3,4\n", "not a number"),
        ("0,1,2\n0.5,0.1,0.2\n", "(?s)whole.*without-first-row"),
        ("1,0.5,0.2\n2,0.1,0.3\n3,0.4,0.6\n", "without-first-column"),
        ("0,1\n0.7071068,0.3333333\n", "without-first-row"),
        ("0,0.7071067811865476\n1,0.3333333333333333\n", "without-first-column"),
        ("0,1,2\n0.1234567,0.5,0.25\n0.3,0.2,0.1\n", "without-first-row"),
        ("0.5,abc\n1,2,3\n4,5,6\n", "line 1 has 2 values"),
        ("mag0,phase0\n0.1,1\n0.2,3\n", "no columns say whose"),
        ("[[1, 2], [3, 4]]", "JSON"),
        ("a,b\n", "no table of numbers"),
    ],
)
def test_doubt_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_either_reading_can_be_chosen(read):
    assert read("0,1\n0.5,0.25\n", variable="whole") == [[0, 1], [0.5, 0.25]]
    assert read("0,1\n0.5,0.25\n", variable="without-first-row") == [[0.5, 0.25]]


@given(
    seeds,
    models,
    st.integers(2, 5),
    st.integers(2, 5),
    st.sampled_from(",;\t"),
    st.booleans(),
    st.booleans(),
)
def test_whatever_pandas_and_numpy_write_reads_back(seed, d, K, L, delimiter, header, index):
    H = gaussian(np.random.default_rng(seed), (K, L), d) * 10.0 ** -(seed % 9)
    from_numpy = io.StringIO()
    np.savetxt(from_numpy, H, delimiter=delimiter, header="a title" * header)
    from_pandas = pd.DataFrame(H).to_csv(sep=delimiter, header=header, index=index)
    for text in (from_numpy.getvalue(), from_pandas):
        readings = [table.load().tolist() for table in read_delimited(text, matrices())]
        assert H.tolist() in readings
        assert len(readings) == 1 or (d == 1 and min(K, L) == 2)  # 0,1 is too short to be sure of


PIECES = [*"0123,,,;;\t \n\n\n.+-eij()\"'#|", "nan", "re", "im", "user", "1.5", "\N{MINUS SIGN}"]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text())
def test_any_delimited_text_gives_a_table_or_our_error(text):
    try:
        tables = [
            variable.load() for variable in read_delimited(text, matrices()) if variable.shape
        ]
    except InputError:
        return
    assert tables and all(table.ndim == 2 and table.dtype.kind in "fc" for table in tables)


def test_any_damaged_octave_text_gives_variables_or_our_error(rng):
    lines, refused = (DATA / "octave" / "nested.txt").read_text().split("\n"), 0
    for _ in range(1500):
        damaged = list(lines)
        for place in rng.integers(len(lines), size=2):
            digits = damaged[place].replace(str(rng.integers(4)), rng.choice(["0", "9", "-1", "x"]))
            damaged[place] = rng.choice(["", lines[rng.integers(len(lines))], digits])
        try:
            for variable in read_octave_text("\n".join(damaged)):
                assert not variable.shape or variable.load().shape == variable.shape
        except InputError:
            refused += 1
    assert refused > 300


def test_octave_text_cut_inside_its_last_number_is_refused(read):
    with pytest.raises(InputError, match="truncated"):
        read("# name: H\n# type: matrix\n# rows: 1\n# columns: 2\n 1 0.12")
