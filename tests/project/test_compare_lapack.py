"""bench/compare_lapack.py and the files that it reads."""

import io

import compare_lapack
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from parts import peers
from parts.correct_digits import correct_digits, reference_pairs
from parts.matrix_files import LAYOUTS, LayoutError, read_bands, read_matrix_file
from parts.timing import Timing
from support import EPS, dense, run_python

from rootsolve import eigh_banded, eigh_tridiag, gallery

FORTRAN = "  3\n 1  1.5D+00  -2.0E-01\n 2  2.5-101  3.0d0\n 3  4  0.0\n"
D, E = np.array([2.5, 1, -3, 4]), np.array([1, -0.5, 2])
PAIRS = "2.5 1\n1 -0.5\n-3 2\n4 0\n"
NUMBERED = "".join(f"{i} {line}\n" for i, line in enumerate(PAIRS.splitlines(), 1))
COLUMNS = np.column_stack([D, np.append(E, 0)])
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2\n2 1 1.5\n2 2 3\n"


def written(write, *arrays, **options):
    file = io.BytesIO()
    write(file, *arrays, **options)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def saved(suffix, content):
        path = tmp_path / f"matrix.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.fixture
def read(saved):
    return lambda suffix, content: [x.tolist() for x in read_matrix_file(saved(suffix, content))]


@pytest.mark.parametrize(
    "content",
    [
        FORTRAN,
        FORTRAN.replace("\n", "\r\n").encode("utf-8-sig"),
        FORTRAN.replace("  ", "\t").rstrip().encode("utf-16"),
        FORTRAN.replace("4  0.0", "4  7.0"),
    ],
)
def test_stcollection(content, read):
    assert read("dat", content) == [[1.5, 2.5e-101, 4.0], [-0.2, 3.0]]


TEXTS = {
    "two columns": PAIRS,
    "no count": NUMBERED,
    "a count": f"4\n{PAIRS}",
    "no last e": PAIRS[:-3],
    "nan as last e": PAIRS.replace("4 0", "4 nan"),
    "title and comments": f"Chain of 4 beads\n\n# d e\n{NUMBERED[:-1]} # the end\n\n",
    "commas": PAIRS.replace(" ", ", "),
    "pandas": ",d,e\n0,2.5,1.0\n1,1.0,-0.5\n2,-3.0,2.0\n3,4.0,\n",
    "pandas without names": ",0,1\n0,2.5,1.0\n1,1.0,-0.5\n2,-3.0,2.0\n3,4.0,0.0\n",
    "named in another order": "off-diagonal,Diagonal (eV)\n1,2.5\n-0.5,1\n2,-3\n,4\n",
    "an empty column": PAIRS.replace(" ", ",,"),
    "decimal commas": PAIRS.replace(" ", ";").replace(".", ","),
    "a spreadsheet": 'My chain,,,\n,,,\n,d,e,\n,"2.5",1,\n,1,\u22120.5,\n,-3,2,\n,4,,\n,,,\n',
    "whole": written(np.savetxt, dense(D, E), header="T"),
    "e padded at its start": "2.5 0\n1 1\n-3 -0.5\n4 2\n",
    "no first e": "2.5,\n1,1\n-3,-0.5\n4,2\n",
    "two lines": "2.5 1 -3 4\n1 -0.5 2\n",
    "two lines with a count": "4\n2.5 1 -3 4\n1 -0.5 2\n",
    "two lines, e first": "1 -0.5 2\n2.5 1 -3 4\n",
    "two named lines": "e: 1 -0.5 2 0\nd: 2.5 1 -3 4\n",
    "two rows from pandas": ",0,1,2,3\n0,2.5,1,-3,4\n1,1,-0.5,2,\n",
    "two rows under pandas' header": "0,1,2,3\n2.5,1,-3,4\n1,-0.5,2,0\n",
    "three lines": "1 -0.5 2\n2.5 1 -3 4\n1 -0.5 2\n",
    "three columns with blanks": ",2.5,1\n1,1,-0.5\n-0.5,-3,2\n2,4,\n",
    "three named columns": "diag lower upper\n2.5 0 1\n1 1 -0.5\n-3 -0.5 2\n4 2 0\n",
    "Lanczos": "step,alpha,beta\n1,2.5,1\n2,1,-0.5\n3,-3,2\n4,4,0.7\n",
    "LAPACK's names": "du,d,dl\n1,2.5,1\n-0.5,1,-0.5\n2,-3,2\n,4,\n",
    "R's two rows": '"V1" "V2" "V3" "V4"\n"1" 2.5 1 -3 4\n"2" 1 -0.5 2 0\n',
    "pandas between spaces": " 0 1\n0 2.5 1\n1 1 -0.5\n2 -3 2\n3 4 \n",
    "R's table": '"e" "d"\n"1" 1 2.5\n"2" -0.5 1\n"3" 2 -3\n"4" NA 4\n',
}


@pytest.mark.parametrize("content", TEXTS.values(), ids=TEXTS)
def test_text(content, read):
    assert read("txt", content) == [D.tolist(), E.tolist()]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        (",0,1,2,3", "0123"),
        ("0,1,2,3", None),
        (",b,c,d,e", "bcde"),
        ("site,0,1,2,3", "0123"),
        (",0.5,1.5,2.5,3.5", ["0.5", "1.5", "2.5", "3.5"]),
        ('"","V1","V2","V3","V4"', ['"1"', '"2"', '"3"', '"4"']),
        ('"V1","V2","V3","V4"', ['"1"', '"2"', '"3"', '"4"']),
        ('"V1","V2","V3","V4"', None),
    ],
)
def test_a_whole_matrix_with_the_labels_of_pandas_or_r(header, labels, read):
    rows = [",".join(map(str, row)) for row in dense(D, E)]
    if labels:
        rows = [f"{label},{row}" for label, row in zip(labels, rows, strict=True)]
    assert read("csv", "\n".join([header, *rows])) == [D.tolist(), E.tolist()]


WRITERS = {
    "whole.npy": lambda d, e: written(np.save, dense(d, e)),
    "columns.npy": lambda d, e: written(np.save, np.column_stack([d, np.append(e, 0)])),
    "columns.csv": lambda d, e: written(np.savetxt, np.c_[d, np.append(e, 0)], delimiter=","),
    "named.npz": lambda d, e: written(np.savez, w=d + 1, e=e, d=d),
    "padded.npz": lambda d, e: written(np.savez, off_diag=np.append(e, 0), diag=d[:, None], n=4),
    "other keys.npz": lambda d, e: written(np.savez, beta=e, alpha=d),
    "whole.npz": lambda d, e: written(np.savez, dense(d, e)),
    "sparse.npz": lambda d, e: written(scipy.sparse.save_npz, scipy.sparse.csr_matrix(dense(d, e))),
    "dense.mtx": lambda d, e: written(scipy.io.mmwrite, dense(d, e)),
    "sparse.mtx": lambda d, e: written(scipy.io.mmwrite, scipy.sparse.coo_matrix(dense(d, e))),
    "lower.npy": lambda d, e: written(np.save, [d, np.r_[e, 0]]),
    "upper.npy": lambda d, e: written(np.save, [np.r_[0, e.conj()], d]),
    "general.npy": lambda d, e: written(np.save, [np.r_[0, e.conj()], d, np.r_[e, 0]]),
    "three.txt": lambda d, e: written(np.savetxt, np.c_[np.r_[0, e], d, np.r_[e.conj(), 0]]),
    "three.npz": lambda d, e: written(np.savez, upper=e.conj(), d=d, lower=e),
    "Lanczos.npz": lambda d, e: written(np.savez, alpha=d, beta=np.r_[e, 0.7]),
    "both betas.npz": lambda d, e: written(np.savez, alpha=d, beta=np.r_[9, e, 0.7]),
    "Lanczos.npy": lambda d, e: written(np.save, np.vstack([dense(d, e), [0, 0, 0, 0.7]])),
    "named.mat": lambda d, e: written(scipy.io.savemat, {"d": d, "e": e, "n": 4, "note": "x"}),
    "whole.mat": lambda d, e: written(scipy.io.savemat, {"T": dense(d, e)}, format="4"),
    "struct.mat": lambda d, e: written(
        scipy.io.savemat, {"Problem": {"A": scipy.sparse.csc_matrix(dense(d, e)), "id": 7}}
    ),
}


@pytest.mark.parametrize("turn", [1, 3 + 4j])
@pytest.mark.parametrize("name", WRITERS)
def test_what_numpy_and_scipy_write(name, turn, read):
    assert read(name, WRITERS[name](D, turn * E)) == [D.tolist(), (turn * E).tolist()]


def test_integers_that_start_like_a_count(read):
    assert read("dat", "2 -1 0\n-1 2 -1\n0 -1 2\n") == [[2, 2, 2], [-1, -1]]
    assert read("dat", "1 5 7\n2 6 8\n3 4 0\n") == [[5, 6, 4], [7, 8]]
    assert read("dat", "1 5\n5 6\n") == read("dat", "d e\n1 5\n6\n") == [[1, 6], [5]]
    assert read("dat", "d e\n1 5\n5 0\n") == [[1, 5], [5]]
    assert read("dat", "3\n1 2 0\n2 3 -1\n3 4 -1\n") == [[2, 3, 4], [-1, -1]]
    assert read("dat", "3\n1 2 0\n2 3 -1\n3 4 0\n") == [[2, 3, 4], [0, -1]]
    assert read("csv", "5,\n3,-1\n4,-2\n") == [[5, 3, 4], [-1, -2]]
    assert read("csv", ",0,1\n0,0,1\n1,0,2\n2,0,0\n") == [[0, 0, 0], [1, 2]]
    assert read("dat", "0.0 1\n0 2\n0 0\n") == [[0, 0, 0], [1, 2]]


def test_upper_band_storage_of_a_second_difference(read):
    assert read("csv", "0,-1,-1,-1\n2,3,4,5\n") == [[2, 3, 4, 5], [-1, -1, -1]]


@pytest.mark.parametrize("triangle", [np.tril, np.triu])
def test_one_triangle_is_not_taken_for_band_storage(triangle, saved):
    path = saved("npy", written(np.save, triangle(dense(D, 1j * E))))
    with pytest.raises(LayoutError, match="--layout triangle"):
        read_bands(path)
    assert read_bands(path, "triangle").bands.tolist() == [[*D], [*(1j * E), 0]]


def test_all_of_lanczos_betas_are_not_taken_for_d(saved):
    path = saved("txt", "2 3 4 5\n0 1 2 3 9\n")
    with pytest.raises(LayoutError, match="--layout upper or --layout shifted"):
        read_bands(path)
    assert read_bands(path, "shifted").bands.tolist() == [[2, 3, 4, 5], [1, 2, 3, 0]]
    assert read_bands(path, "upper").bands.tolist() == [[0, 1, 2, 3, 9], [2, 3, 4, 5, 0]]


def test_a_wall_does_not_turn_couplings_into_noise(saved):
    beam = scipy.linalg.toeplitz([6.0, -4, 1, 0, 0, 0])
    beam[0, 0], beam[1, 2] = 1e30, np.nextafter(-4, 0)
    assert read_bands(saved("npy", written(np.save, beam))).bands[2].tolist() == [1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("suffix", "content", "words"),
    [
        ("dat", FORTRAN.replace("4  0.0", "4  7.0"), "the last e, 7, dropped"),
        ("mat", written(scipy.io.savemat, {"d": D, "e": E, "corner": 1}), "corner not used"),
    ],
    ids=["last e", "corner"],
)
def test_what_is_dropped_is_named(suffix, content, words, saved):
    assert words in read_bands(saved(suffix, content)).layout


@pytest.mark.parametrize("storage", [[[0, 0, 0, 0], [1, 2, 3, 0]], [[0, 1, 2, 3], [0, 0, 0, 0]]])
def test_a_zero_diagonal_is_not_taken_for_padding(storage, read):
    assert read("npy", written(np.save, storage)) == [[0, 0, 0, 0], [1, 2, 3]]


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("txt", "0.0 1 -3 4\n1 0.5 2 0.7\n"),
        ("csv", ",0,1,2,3\n0,0.0,1.0,-3.0,4.0\n1,1.0,0.5,2.0,0.7\n"),
        ("npy", written(np.save, [[0, 1, -3, 4], [1, 0.5, 2, 0.7]])),
    ],
    ids=["text", "pandas", "NumPy"],
)
def test_lanczos_output_is_not_taken_for_upper_band_storage(suffix, content, saved):
    path = saved(suffix, content)
    with pytest.raises(LayoutError, match=r"Lanczos' alpha.*--layout upper or --layout lower"):
        read_bands(path)
    assert read_bands(path, "lower").bands.tolist() == [[0, 1, -3, 4], [1, 0.5, 2, 0]]
    assert read_bands(path, "upper").bands.tolist() == [[1, 0.5, 2, 0.7], [1, -3, 4, 0]]


@pytest.mark.parametrize(
    ("choice", "d", "e"),
    [
        ("lower", [1, 2, 3], [4, 5]),
        ("shifted", [1, 2, 3], [5, 6]),
        ("upper", [4, 5, 6], [2, 3]),
    ],
)
@pytest.mark.parametrize("content", ["1 4\n2 5\n3 6\n", "1 1 4\n2 2 5\n3 3 6\n"])
def test_a_chosen_layout_ignores_the_padding(content, choice, d, e, saved):
    assert read_bands(saved("txt", content), choice).bands.tolist() == [d, [*e, 0]]


@pytest.mark.parametrize("symmetrised", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_rounding_noise_outside_the_band_is_dropped(dtype, symmetrised, saved):
    d, e = gallery.goe(12)
    noise = np.triu(np.random.default_rng(0).uniform(-4, 4, (12, 12)), 1) * np.finfo(dtype).eps
    whole = dense(d, e) + noise + (noise.T if symmetrised else 0)
    bands, layout, _ = read_bands(saved("npy", written(np.save, whole.astype(dtype))))
    assert "rounding noise" in layout
    np.testing.assert_allclose(bands, [d, np.r_[e, 0]], rtol=0, atol=16 * np.finfo(dtype).eps)


def test_the_output_of_hessenberg(saved):
    a = np.random.default_rng(0).normal(size=(30, 30))
    reduced = scipy.linalg.hessenberg(a + a.T)
    bands = read_bands(saved("txt", written(np.savetxt, reduced))).bands
    assert bands.tolist() == [[*np.diag(reduced)], [*np.diag(reduced, -1), 0]]


BANDS = np.array([[6, 5, 7, 8, 9, 4], [1, 2j, 3, 4, 5, 0], [1e-20, -1e-20, 2e-20, 3e-20, 0, 0]])
UPPER = np.array([np.roll(band.conj(), k) for k, band in enumerate(BANDS)])[::-1]
WHOLE = sum(np.diag(band[: 6 - k], -k) for k, band in enumerate(BANDS))
WHOLE += np.tril(WHOLE, -1).conj().T
BAND_FILES = {
    "lower.npy": written(np.save, BANDS),
    "upper.npy": written(np.save, UPPER),
    "flagged.npz": written(np.savez, a_band=BANDS, lower=True),
    "general.npy": written(np.save, np.vstack([UPPER, BANDS[1:]])),
    "a band of zeros.npy": written(np.save, np.vstack([BANDS, np.zeros(6)])),
    "columns.txt": written(np.savetxt, BANDS.T),
    "named.txt": written(np.savetxt, BANDS.T, header="d e1 e2"),
    "vectors.npz": written(np.savez, d=BANDS[0], f=BANDS[2, :-2], e=BANDS[1, :-1]),
    "whole.mat": written(scipy.io.savemat, {"A": WHOLE}),
    "sparse.mtx": written(scipy.io.mmwrite, scipy.sparse.coo_matrix(WHOLE)),
}


@pytest.mark.parametrize("name", BAND_FILES)
def test_a_band_matrix_keeps_even_its_tiny_diagonals(name, saved):
    path = saved(name, BAND_FILES[name])
    assert read_bands(path).bands.tolist() == BANDS.tolist()
    with pytest.raises(LayoutError, match="not tridiagonal"):
        read_matrix_file(path)


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        ("dat", "", "no rows"),
        ("dat", "4\n", "announces 4 rows, but has none"),
        ("dat", f"3\n{NUMBERED}", "announces 3 rows, but has 4"),
        ("dat", f"5\n{NUMBERED}", "announces 5 rows, but has 4"),
        ("dat", FORTRAN.replace("4", "four"), "line 4: 'four' is not a number"),
        ("dat", FORTRAN.replace("4", "nan"), "line 4 lacks a number"),
        ("dat", FORTRAN.replace(" 2 ", " 3 "), "not symmetric"),
        ("dat", NUMBERED.replace("3 -3", "5 -3"), "numbered in order"),
        ("txt", PAIRS.replace("2.5", "2.5x"), "line 1: '2.5x' is not a number"),
        ("txt", PAIRS.replace("2.5", "two"), "line 1: 'two' is not a number"),
        ("txt", PAIRS.replace("-3", "#REF!"), "line 3: '#REF!' is not a number"),
        ("txt", PAIRS.replace("-3 2", "-3"), "line 3 lacks a number"),
        ("txt", PAIRS.replace("-3", "(3)"), r"line 3: '\(3\)' is not a number"),
        ("txt", PAIRS.replace("2.5", "inf"), "row 1 has inf in column 1"),
        ("csv", "d,e,state\n1,2,good\n3,0,good\n", "line 2: 'good' is not a number"),
        ("csv", "i,d,e\n1,5,\n2,4,\n3,0,\n", "the column 'e' is empty"),
        ("csv", "i,d,e\n1,,5\n2,,4\n3,,0\n", "the column 'd' is empty"),
        ("txt", PAIRS[:-4], "cut short, or the matrix a ring.*Lanczos"),
        ("txt", "1 5\n5 0\n", "may be the whole matrix, or else 2 columns"),
        ("txt", "1.5\n2\n3\n", "3 rows of 1 numbers"),
        ("txt", "1 2 3\n2 1 2\n7 2 1\n", "row 1 has 3.0 in column 3, and row 3 has 7.0"),
        ("txt", "1 2 0\n2 1 2\n0 5 1\n", "not symmetric or Hermitian: row 2"),
        ("txt", "lower d upper\n0 1 2\n1 1 1\n2 1 0\n", "'lower' and 'upper' are not the padded"),
        ("txt", "1+1j 2\n3 1\n3 0\n", "d must be real"),
        ("csv", "0,1\n2.5,1.0\n3.0,0.0\n", "pandas' names"),
        ("csv", "1,250;2\n3;1\n3;0\n", "the comma in '1,250' is ambiguous"),
        ("csv", "d,e,mass,i\n1,2,3,1\n1,0,3,2\n", "more than d, e and"),
        ("xlsx", written(np.savez, D), "save a spreadsheet as .csv"),
        ("npy", written(np.save, D), r"found the array of shape \(4,\)"),
        ("npy", written(np.save, COLUMNS.astype(object)), "Python objects"),
        ("npy", written(np.save, dense(D, E) * 1j), "not symmetric or Hermitian"),
        ("npz", written(np.savez, a=D, b=D), "cannot tell which"),
        ("npz", written(np.savez, lower=E, d=D, upper=2 * E), "of a symmetric"),
        ("npz", written(np.savez, d=D, e=D), "a ring"),
        ("csv", "0,1\n2,-1\n3,-1\n4,0\n", "line 1 may be a row or pandas' names"),
        ("txt", "0 1\n2 -1\n3 -1\n4 0\n", "line 1 may be a row or pandas' names"),
        ("txt", "2\n3 -1\n4 -2\n5 -3\n", "announces 2 rows, but has 3; if that line is a row"),
        ("npz", written(np.savez, a=D, b=[0, 1, 2, 3, 9]), "b may be d, or Lanczos' beta"),
        ("csv", "2,\n3,-1\n4,0\n", "line 1 may be the number of rows, or a row"),
        ("txt", "2 0\n3 1\n4 0\n", "--layout lower or --layout shifted"),
        ("txt", "0 1 2 3\n5 6 7 0\n", "--layout lower or --layout upper"),
        ("txt", "0 1\n2 3\n4 5\n", "Lanczos' last beta"),
        ("txt", "1 5\n6\n", "2 columns.*or else 2 rows"),
        ("txt", "-1 2 -1\n" * 4, "if their padding is not zero"),
        ("txt", PAIRS + "sum 4.5 2.5\nmean 1.1 0.6\n", "'sum' is not a number"),
        ("npy", written(np.save, dense(D, E) + 1e3 * EPS * np.eye(4, k=2)), "not symmetric"),
        ("npz", written(np.savez, d=D, e=E[:-1], w=D), "e has 2 entries"),
        ("mat", written(scipy.io.savemat, {"H": np.eye(3), "Q": np.eye(3)}), "found H of shape"),
        ("mat", written(scipy.io.savemat, {"H": np.eye(3)})[:150], "damaged"),
        ("mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(99), "save with -v7"),
        ("csv", ",1,-3,4\n1,-0.5,2,0\n", "line 1 lacks a number"),
        ("csv", ",a,b,c\na,about 2,1,0\nb,1,2,1\nc,0,1,2\n", "line 2: 'about 2' is not"),
        ("csv", ",a,b,c\na,2,1,\nb,1,2,\nc,0,1,\n", "the column 'c' is empty"),
        ("txt", "2 x 2 2\n1 1 1\n3 3\n", "line 1: 'x' is not a number"),
        ("csv", "0,0,-1,-1\n1,2,2,2\n", "pandas' numbers of the rows"),
        ("csv", "0,2,2,2\n1,-1,-1,7\n", "pandas' numbers of the rows"),
        ("txt", "0 0 0 0\n1 2 3 4\n", "Lanczos' last beta"),
        ("csv", "0,2.5,1.0,-3.0\n1,1.0,0.5,0.7\n", "Lanczos' alpha, which starts with 0"),
        ("npy", written(np.save, np.zeros((0, 0))), "no rows"),
        ("mtx", PAIRS, "must start with"),
        ("mtx", MARKET.replace("1.5", "1,5"), "'2 1 1,5' is not an entry"),
        ("mtx", MARKET.replace("real", "integer"), "'2 1 1.5' is not an entry"),
        ("mtx", MARKET.replace("2 2 3\n1", "2 2 4\n1 2 1.5\n1"), "given twice"),
    ],
    ids=lambda x: x[:30] if isinstance(x, str) else "bytes",
)
def test_a_doubtful_file_is_refused_with_its_cause(suffix, content, cause, read):
    with pytest.raises(LayoutError, match=cause):
        read(suffix, content)


def test_digits_count_each_number_relative_to_itself():
    matrix = gallery.clement(201)
    w, v = eigh_tridiag(*matrix)
    pairs = reference_pairs(matrix, w)
    assert min(correct_digits(pairs, w, -v)) > 14
    w[-1] *= 1 + 1e-9
    v[0, -1] *= 1 + 1e-5  # about 2**-100
    assert correct_digits(pairs, w, v) == pytest.approx((9, 5), abs=0.01)


def test_a_cluster_has_no_reference():
    assert not reference_pairs((np.ones(4), np.zeros(3)), np.ones(4))


def test_one_bad_file_does_not_stop_the_others(tmp_path, capsys):
    np.savez(tmp_path / "good.npz", d=np.arange(30), e=np.ones(29))
    np.savez(tmp_path / "single.npz", d=[1.0], e=[])
    np.savez(tmp_path / "short.npz", d=np.ones(3), e=np.ones(1))
    np.savez(tmp_path / "nameless.npz", np.ones(3))
    (tmp_path / "torn.npz").write_bytes((tmp_path / "good.npz").read_bytes()[:99])
    bad = ["absent.dat", "short.npz", "nameless.npz", "torn.npz"]
    assert compare_lapack.main([str(tmp_path / x) for x in [*bad, "good.npz", "single.npz"]]) == 1
    output = capsys.readouterr()
    assert all(name in output.err for name in bad)
    assert all(word in output.out for word in ("good", "single", "instruction set", "LAPACK"))
    assert all(output.out.count(f"\n  {x} ") == 2 for x in ("transformed", "bns", "dstedc"))
    assert "good.npz, n = 30" in output.out and output.err.count(LAYOUTS) == 1


def test_the_layout_and_the_first_entries_are_shown(saved, capsys):
    path = saved("txt", written(np.savetxt, np.c_[np.arange(10, 19), np.arange(1, 10)]))
    assert compare_lapack.main([str(path), "--layout", "shifted"]) == 0
    assert (
        "  Read as 2 columns, with d first, and the other diagonals padded at their starts.\n"
        "    d = [10, 11, 12, 13, 14, ..., 18]\n"
        "    e = [2, 3, 4, 5, 6, ..., 9]\n"
    ) in capsys.readouterr().out


def test_a_band_matrix_races_the_faster_of_two_peers(saved, monkeypatch, capsys):
    def race(contenders):
        seconds = {"rootsolve": 1.0, "sbevd": 5.0, "syevd": 3.0}
        return {x: Timing(seconds[x.split(",")[0]], 0.0) for x in contenders}

    monkeypatch.setattr(compare_lapack, "race", race)
    assert compare_lapack.main([str(saved("npy", BAND_FILES["upper.npy"]))]) == 0
    text = capsys.readouterr().out
    assert "n = 6, with 2 subdiagonals" in text and "differ from syevd's" in text
    rows = [line.split() for line in text.splitlines() if " s " in line]
    assert [(x[0], x[3]) for x in rows] == [
        ("rootsolve", "3.0x"),
        ("sbevd", "0.6x"),
        ("syevd", "1.0x"),
    ]
    assert all(float(error) < 100 for x in rows for error in x[-2:])


def test_a_small_band_matrix_is_not_passed_to_scipy(monkeypatch):
    raced = {}
    monkeypatch.setattr(compare_lapack, "compare", lambda ours, *_: raced.update(ours) or [])
    list(compare_lapack.compare_bands(BANDS))
    assert raced["rootsolve"].func is eigh_banded


def test_help_gives_the_layouts_and_needs_no_extras():
    code = f"""
        import runpy, sys
        sys.modules.update(dict.fromkeys(["matplotlib", "threadpoolctl", "mpmath", "dask"]))
        script = {compare_lapack.__file__!r}
        sys.path.insert(0, script.removesuffix("compare_lapack.py"))
        sys.argv = [script, "--help"]
        runpy.run_path(script, run_name="__main__")
    """
    assert LAYOUTS in run_python(code)


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """The status and the output on a complex matrix, with the given times in place of a clock."""

    def report(times):
        def race(contenders):
            return {x: times.get(x, Timing(1.0, 0.0)) for x in contenders}

        monkeypatch.setattr(compare_lapack, "race", race)
        np.savez(tmp_path / "m.npz", d=D, e=1j * E)
        return compare_lapack.main([str(tmp_path / "m.npz")]), "".join(capsys.readouterr())

    return report


@pytest.fixture
def limits(monkeypatch):
    """The numbers of threads that are asked of a LAPACK with four."""
    asked = []
    for module in (peers, compare_lapack):
        monkeypatch.setattr(module, "lapack_threads", peers.Threads(lambda: 4, asked.append))
    return asked


def test_spinning_threads_do_not_flatter(report, limits):
    status, text = report({"dstedc": Timing(800.0, None), "dstedc, 1 thread": Timing(4.0, 0.0)})
    assert status == 0 and " 4.0x" in text and "800.0x" not in text
    assert "200.0 times as long with its threads" in text and limits == [1, 4]


def test_a_warning_comes_only_where_turns_disagree(report, limits):
    assert "Warning" not in report({"bns": Timing(1.0, 0.1)})[1]
    assert "the turns of bns disagree by 80%" in report({"bns": Timing(1.0, 0.8)})[1]


@pytest.mark.skipif(peers.lapack_threads is None, reason="this LAPACK's threads cannot be set")
def test_the_limit_reaches_lapack_and_is_lifted():
    threads = peers.lapack_threads
    before = threads.current()
    threads.limit(2)
    try:
        several = threads.current()
        counts = [call() for call in peers.with_one_thread_too({"x": threads.current}).values()]
        assert (counts[0], counts[-1], threads.current()) == (several, 1, several)
    finally:
        threads.limit(before)


@pytest.mark.parametrize(("error", "status"), [(0, 0), (1e-12, 1)])
def test_eigenvalues_that_disagree_are_an_error(error, status, report, monkeypatch):
    def peer(d, e):
        w, v = eigh_tridiag(d, e)
        return w + error * abs(w).max(), v

    monkeypatch.setattr(compare_lapack, "dstedc", peer)
    found, text = report({})
    assert found == status == ("rootsolve and dstedc disagree" in text) and "|e|" in text
    assert f"by at most {error * 2**52:.3g} eps" in text
