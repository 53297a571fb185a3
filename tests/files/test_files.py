"""Problems and solutions survive a trip through every format, as we and others write it."""

import gzip
import lzma
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import sparsewlcp as sw
from sparsewlcp.files import matlab, read_problem, write_problem, write_solution

FORMATS = Path(__file__).parents[1] / "data" / "formats"
M = np.array([[2, 0.1, 0], [-1 / 3, 4, 0], [0, 1e-300, 5]])
VECTORS = {
    "q": [-1, 2 / 3, 3e200],
    "w": [0.5, 0, 0],
    "lower": [0, -np.inf, -2],
    "upper": [np.inf, np.inf, 7],
    "x0": [1, 2, 3],
}


def assert_holds(problem, matrix=M, **vectors):
    assert_array_equal(problem.M.toarray(), matrix)
    for name, vector in vectors.items():
        assert_array_equal(getattr(problem, name), vector)


@pytest.mark.parametrize("ending", [".npz", ".mat", ".mtx", ".mtx.gz", ".mtx.bz2", ".NPZ", ".MTX"])
@pytest.mark.parametrize("n", [0, 1, 3])
def test_round_trip_is_exact(tmp_path, ending, n):
    vectors = {name: vector[:n] for name, vector in VECTORS.items()}
    write_problem(tmp_path / f"é 1.5{ending}", sw.Problem(M[:n, :n], **vectors))
    assert_holds(read_problem(tmp_path / f"é 1.5{ending}"), M[:n, :n], **vectors)


@pytest.mark.parametrize("name", ["format1.npz", "format1.mat", "format1.mtx"])
def test_files_of_format_1_open_forever(name):
    assert_holds(read_problem(FORMATS / name), **VECTORS)


@pytest.mark.parametrize("name", ["format1_solution.npz", "format1_solution.mat"])
def test_a_solution_of_format_1_is_a_start_forever(name):
    assert_holds(read_problem(FORMATS / "format1.npz", x0=FORMATS / name), x0=[2, 4, 0])


def test_scipy_opens_what_we_write(tmp_path):
    for name, load in {"p.npz": sp.load_npz, "p.mtx": scipy.io.mmread}.items():
        write_problem(tmp_path / name, sw.Problem(M, 1))
        assert_array_equal(load(tmp_path / name).toarray(), M)


def test_a_stale_sibling_is_not_read(tmp_path):
    write_problem(tmp_path / "p.mtx", sw.Problem(M, **VECTORS))
    write_problem(tmp_path / "p.mtx", sw.Problem(M, 1))
    assert read_problem(tmp_path / "p.mtx").x0 is None


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_every_layout_of_save_npz(tmp_path, layout):
    sp.save_npz(tmp_path / "M.npz", sp.csr_array(M).asformat(layout))
    assert_holds(read_problem(tmp_path / "M.npz", q=2), q=2)
    np.savez(tmp_path / "p.npz", **np.load(tmp_path / "M.npz"), Q=[1, 2, 3])
    assert_holds(read_problem(tmp_path / "p.npz"), q=[1, 2, 3])


@pytest.mark.parametrize("settings", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_matlab_habits(tmp_path, settings, form):
    matrix = np.array([[200, 0], [1, 255]], dtype=np.uint8)
    variables = {"m": form(matrix), "Q": np.int16([[-1, 2]]), "W": form([[1.0], [0]]), "note": "hi"}
    scipy.io.savemat(tmp_path / "p.mat", variables | {"upper": np.zeros((0, 0))}, **settings)
    assert_holds(read_problem(tmp_path / "p.mat"), matrix, q=[-1, 2], w=[1, 0], upper=np.inf)


def test_the_exact_spelling_wins(tmp_path):
    np.savez(tmp_path / "p.npz", m=3, M=M, Q=M, q=[1, 2, 3])
    assert_holds(read_problem(tmp_path / "p.npz"), q=[1, 2, 3])


@pytest.mark.parametrize(
    "content",
    [
        b"1\n-2.5\n3e2",
        b"1 -2.5\t3e2\n".replace(b"\t", b"  "),
        b"1, -2.5, 300,\r\n",
        b'"1";"-2.5";"300"',
        b"# caf\xe9\nq\n\n+1\r-2.5\r300\r\r",
        "1\n-2.5\n300\n".encode("utf-16"),
        "1\n-2.5\n300\n".encode("utf-8-sig"),
        b'"","x"\n"1",1\n"2",-2.5\n"3",300\n',  # R: write.csv, write.csv2, write.table
        b'"";"x"\n"1";1\n"2";-2,5\n"3";300\n',
        b'"x"\n"1" 1\n"2" -2.5\n"3" 300\n',
        b'"","V1","V2","V3"\n"1",1,-2.5,300\n',
        b",0\n0,1\n1,-2.5\n2,300\n",  # pandas
        b"0,1\n1,-2.5\n2,300\n",
        b"node,load\nc,1\na,-2.5\nb,300\n",
        b",w,q\n0,7,1\n1,7,-2.5\n2,7,300\n",
        b"q\tw\n1\t7\n-2.5\t7\n300\t7\n",
        b"\t0\n0\t1\n1\t-2.5\n2\t300\n",
        b"%%MatrixMarket matrix array real general\n3 1\n1\n-2.5\n300",
        b"%%MatrixMarket matrix coordinate real general\n1 3 3\n1 1 1\n1 3 300\n1 2 -2.5 ",
    ],
)
def test_vectors_as_text(tmp_path, content):
    (tmp_path / "q.txt").write_bytes(content)
    (tmp_path / "q.gz").write_bytes(gzip.compress(content))
    (tmp_path / "q.xz").write_bytes(lzma.compress(content))
    for name in ("q.txt", "q.gz", "q.xz"):
        assert_holds(read_problem(FORMATS / "format1.mtx", q=tmp_path / name), q=[1, -2.5, 300])


def test_the_heading_that_pandas_gives_a_column_without_a_name(tmp_path):
    (tmp_path / "q.csv").write_text("0\n1\n-2.5\n300\n")
    with pytest.warns(UserWarning, match="read as the heading"):
        assert_holds(read_problem(FORMATS / "format1.mtx", q=tmp_path / "q.csv"), q=[1, -2.5, 300])


def matlab_string(name):
    """An opaque variable, as MATLAB saves a string: flags, three names, and no shape."""
    texts = (struct.pack("II8s", 1, len(text), text) for text in (name, b"MCOS", b"string"))
    body = struct.pack("4I", 6, 8, 17, 0) + b"".join(texts) + struct.pack("II", 14, 0)
    return struct.pack("II", 14, len(body)) + body


@pytest.mark.parametrize("do_compression", [False, True])
def test_matlab_objects_beside_the_problem(tmp_path, do_compression):
    path = tmp_path / "p.mat"
    scipy.io.savemat(path, {"M": M, "q": [1, 2, 3]}, do_compression=do_compression)
    saved = path.read_bytes()
    path.write_bytes(saved[:128] + matlab_string(b"title") + saved[128:] + matlab_string(b"date"))
    assert_holds(read_problem(path), q=[1, 2, 3])
    path.write_bytes(saved + matlab_string(b"lower"))
    with pytest.raises(ValueError, match="lower must hold numbers"):
        read_problem(path)


def test_no_variable_is_written_that_matlab_would_not_read(tmp_path):
    huge = np.broadcast_to(1.0, 2**28)
    with pytest.raises(ValueError, match="q is over the 2 GB"):
        matlab.write(tmp_path / "p.mat", {"q": huge})


def test_keywords_override_the_file(tmp_path):
    np.save(tmp_path / "q.npy", [[7], [8], [9]])
    problem = read_problem(FORMATS / "format1.mat", q=str(tmp_path / "q.npy"), w=0, x0=[3, 2, 1])
    assert_holds(problem, q=[7, 8, 9], w=0, x0=[3, 2, 1], upper=VECTORS["upper"])


def test_matrix_market_files_read_as_in_scipy(data):
    paths = list((data / "matrix-market").rglob("*.mtx*"))
    assert len(paths) == 40
    for path in paths:
        expected = sp.coo_array(scipy.io.mmread(path)).toarray()
        if np.iscomplexobj(expected) or expected.shape[0] != expected.shape[1]:
            with pytest.raises(
                ValueError, match="is complex" if np.iscomplexobj(expected) else "square"
            ):
                read_problem(path, q=0)
        else:
            assert_holds(read_problem(path, q=0), expected)


@pytest.mark.parametrize(
    ("symmetry", "matrix"), [("symmetric", M + M.T), ("skew-symmetric", M - M.T)]
)
@pytest.mark.parametrize("form", [np.array, sp.coo_array])
def test_mirrored_matrices(tmp_path, symmetry, matrix, form):
    scipy.io.mmwrite(tmp_path / "M.mtx", form(matrix), symmetry=symmetry)
    assert_holds(read_problem(tmp_path / "M.mtx", q=0), matrix)


def test_public_mat_files_open(data):
    for path in (data / "siconos").glob("*.mat"):
        assert read_problem(path).n == scipy.io.loadmat(path)["q"].size


def load_mtx_solution(path):
    notes = dict(line[2:].split(": ") for line in path.read_text().splitlines() if ": " in line)
    return notes | dict(zip(notes["columns"].split(), scipy.io.mmread(path).T, strict=True))


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("x.npz", lambda path: dict(np.load(path))),
        ("x.mat", scipy.io.loadmat),
        ("x.csv", lambda path: np.genfromtxt(path, None, delimiter=",", names=True)),
        ("x.mtx", load_mtx_solution),
    ],
)
def test_solutions_hold_the_verdict_and_the_proof(tmp_path, name, load):
    result = sw.solve([[3, 1], [1, 7]], [-1, -1])
    result = replace(result, status=sw.Status.INFEASIBLE, certificate=np.array([1 / 3, 0]))
    write_solution(tmp_path / name, result)
    held = load(tmp_path / name)
    for vector in ("x", "s", "certificate"):
        assert_array_equal(np.ravel(held[vector]), getattr(result, vector))
    assert np.ravel(held["status"])[0] == "infeasible"
    assert float(np.ravel(held["residual"])[0]) == result.residual
