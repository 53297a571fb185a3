"""A bad file gets a ValueError that names it and the cause, before memory is taken."""

import io
import struct
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import sparsewlcp as sw
from sparsewlcp.files import read_problem, write_problem

SPARSE = "%%MatrixMarket matrix coordinate real general\n"
DENSE = "%%MatrixMarket matrix array real general\n"
EYE = {"format": "csr", "shape": [2, 2], "data": [1.0, 1], "indices": [0, 1], "indptr": [0, 1, 2]}


def assert_refused(path, cause, **vectors):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause) as refusal:
            read_problem(path, **vectors)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert str(path.parent) in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "first line"),
        ("1 2\n3 4\n", "first line"),
        (SPARSE, "ends in the header"),
        (SPARSE + "2 2\n", "line 2: expected the numbers of rows, columns and entries"),
        (SPARSE + "-2 -2 0\n", "line 2"),
        (SPARSE + "2 3 0\n", "square"),
        (SPARSE.replace("real", "complex") + "1 1 1\n1 1 1 1\n", "complex"),
        (SPARSE + f"{10**30} {10**30} 1\n1 1 1\n", "limit"),
        (SPARSE + "150000000 150000000 1\n1 1 1\n", "claims 150,000,000 rows"),
        (SPARSE + f"2 2 {10**12}\n1 1 1\n", "limit"),
        (SPARSE + "2 2 2000000000\n1 1 1\n", "truncated"),
        (DENSE + "40000 40000\n1\n", "truncated"),
        (DENSE.replace("general", "symmetric") + "2 2\n1\n2\n", "truncated"),
        (SPARSE + "2 2 1\n1 1 1\n2 2 1\n", "promises 1 entries and 2 follow"),
        (SPARSE + "2 2 2\n1 1 1\n2 2 1.2e", "line 4: '1.2e' is not a number"),
        (SPARSE + "2 2 1\n% note\n1 1 1,5\n", "line 4: '1,5' is not a number"),
        (SPARSE + "2 2 1\n1 1 1.5D+03\n", "not a number"),
        (SPARSE + "2 2 1\n1 1 1 7\n", "line 3: expected row, column, value"),
        (SPARSE + "2 2 1\n0 1 1\n", "line 3: row 0 is not one of 1 to 2"),
        (SPARSE + "2 2 1\n1 1.5 1\n", "column 1.5"),
        (SPARSE + "2 2 1\n2 1 nan\n", r"M\[1, 0\] is nan"),
        (SPARSE + "% sparsewlcp_format: 2\n1 1 0\n", "upgrade"),
    ],
)
def test_bad_matrix_market(tmp_path, content, cause):
    (tmp_path / "M.mtx").write_text(content)
    assert_refused(tmp_path / "M.mtx", cause, q=1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,5\n2,5\n", "line 2: expected one row or one column"),
        ("1,5;2,5\n", "'1,5' is not a number"),
        (",0\n1,5\n0,7\n", "not in the order of their numbers"),
        (",0\n0,5\n1,\n", "line 3: expected 2 cells"),
        ("lower,upper\n1,5\n2,7\n", "one row or one column"),
        (",a,b\n0,1,5\n1,2,7\n", "no one column is named q"),
        ("NA\n1\n2\n", "line 1: 'NA' is not a number"),
        ("1\nNA\n", "line 2: 'NA' is not a number"),
        ("1\n#N/A\n2\n", "line 2: '#N/A' is not a number"),
        ("1\n", "q.txt: q must be a scalar or have 2 entries"),
        (SPARSE + "150000000 1 0\n", "have 2 entries"),
    ],
)
def test_bad_vectors(tmp_path, content, cause):
    np.savez(tmp_path / "M.npz", **EYE)
    (tmp_path / "q.txt").write_text(content)
    assert_refused(tmp_path / "M.npz", cause, q=tmp_path / "q.txt")


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"A": np.eye(2), "b": [1, 1]}, "no variable named M; found q, A, b"),
        ({"M": sp.eye_array(2)}, "pickled"),
        ({"M": np.eye(2) * 1j}, "complex"),
        ({"M": np.ones((2, 3))}, "square"),
        ({"M": np.eye(2), "Lower": 0, "LOWER": 1}, "could each be lower"),
        (EYE | {"sparsewlcp_format": 2}, "upgrade"),
        (EYE | {"indices": [0, 2]}, "indices must lie between 0 and 1"),
        (EYE | {"indices": [-1, 0]}, "indices must lie"),
        (EYE | {"indices": [0.5, 1]}, "integers"),
        (EYE | {"indptr": [0, 10**9, 2]}, "indptr"),
        (EYE | {"indptr": [2, 0, 2]}, "indptr must rise"),
        (EYE | {"shape": [10**12, 10**12]}, "limit"),
        (EYE | {"format": "lil"}, "no sparse format"),
        (EYE | {"format": "coo"}, "lacks row"),
        (EYE | {"format": "coo", "row": [0, 5], "col": [0, 1]}, "rows must lie"),
        (EYE | {"format": "coo", "row": [0, 1], "col": [0, 1], "shape": [10**8] * 2}, "claims"),
    ],
)
def test_bad_npz(tmp_path, arrays, cause):
    np.savez(tmp_path / "p.npz", q=1, **arrays)
    assert_refused(tmp_path / "p.npz", cause)


@pytest.mark.parametrize(("side", "cause"), [(40_000, "truncated"), (10**9, "limit")])
def test_absurd_npy_header(tmp_path, side, cause):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(tmp_path / "p.npz", "w") as archive:
        archive.writestr("M.npy", header.getvalue())
    assert_refused(tmp_path / "p.npz", cause)
    np.savez(tmp_path / "M.npz", **EYE)
    (tmp_path / "q.npy").write_bytes(header.getvalue())
    assert_refused(tmp_path / "M.npz", cause, q=tmp_path / "q.npy")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"A": np.eye(2), "b": [1, 1]}, "no variable named M or q; found A, b"),
        ({"M": {"field": 1}, "q": 1}, "its class is struct"),
        ({"M": sp.eye_array(2) * 1j, "q": 1}, "complex"),
        ({"M": sp.csc_array((150_000_000, 1)), "q": 1}, "square"),
    ],
)
def test_bad_mat(tmp_path, variables, cause):
    scipy.io.savemat(tmp_path / "p.mat", variables)
    assert_refused(tmp_path / "p.mat", cause)


@pytest.mark.parametrize(
    ("offset", "numbers", "cause"),
    [
        (160, [10**9, 10**9], "limit"),  # the shape
        (160, [10**8, 10**8], "claims the shape"),
        (176, [77], "unknown parts"),  # the type, the size and the first of the row indices
        (180, [2**31 - 1], "claims 2,147,483,647 bytes"),
        (184, [99], "indices must lie"),
    ],
)
def test_mat_that_lies(tmp_path, offset, numbers, cause):
    scipy.io.savemat(tmp_path / "p.mat", {"M": sp.eye_array(2), "q": 1})
    content = bytearray((tmp_path / "p.mat").read_bytes())
    struct.pack_into(f"{len(numbers)}i", content, offset, *numbers)
    (tmp_path / "p.mat").write_bytes(content)
    assert_refused(tmp_path / "p.mat", cause)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("p.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
        ("p.mat", b"# Created by Octave 9\n# name: M\n", "-v7"),
        ("p.mat", b"", "not a MATLAB file"),
        ("p.npz", b"text", "damaged"),
        ("p.mtx.gz", b"text", "damaged"),
        ("p.mtx", (SPARSE + "1 1 0").encode(), "--q"),
        ("p.xlsx", b"", r"must end in one of \.mat, \.npz, \.mtx"),
    ],
)
def test_other_files(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert_refused(tmp_path / name, cause)


@pytest.mark.parametrize("name", ["p.mat", "p.npz", "p.mtx", "p.mtx.gz", "p.mtx.bz2"])
def test_any_cut_or_changed_byte_is_read_or_refused(tmp_path, name):
    path = tmp_path / name
    write_problem(path, sw.Problem([[2, 1], [0, 3]], [1, 2]))
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for at in rng.integers(len(whole), size=150):
        for content in (whole[:at], whole[:at] + rng.bytes(1) + whole[at + 1 :]):
            path.write_bytes(content)
            with suppress(ValueError):
                read_problem(path)


def test_a_cut_in_a_variable_that_we_skip_is_noticed(tmp_path):
    variables = {"M": 1, "q": 1, "other": np.ones(100), "upper": 5}
    scipy.io.savemat(tmp_path / "p.mat", variables)
    (tmp_path / "p.mat").write_bytes((tmp_path / "p.mat").read_bytes()[:-400])
    assert_refused(tmp_path / "p.mat", "truncated")
