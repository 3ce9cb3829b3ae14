import gzip
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from scipy.sparse import coo_array

from verify.errors import InputError
from verify.formats import fclib

W = [[2, 0.1, 0], [0.3, 1, 0], [0, 0, 1]]
H = np.array([[1, 0.1, 1, 0.3], [0, 1, 0.7, 1], [0.2, 0, 0.9, 0]])
M = np.array([[3, 1, 0], [1, 7, 0], [0, 0, 0.3]])


def matrix(name, entries, layout="csr"):
    stored = coo_array(np.array(entries, float)).asformat(layout)
    if layout == "coo":
        nz, p, i = stored.nnz, stored.col, stored.row
    else:
        nz, p, i = {"csc": -1, "csr": -2}[layout], stored.indptr, stored.indices
    (m, n), x = stored.shape, stored.data
    parts = {"m": [m], "n": [n], "nz": [nz], "nzmax": [len(x)], "p": p, "i": i, "x": x}
    return {f"{name}/{key}": value for key, value in parts.items()}


def local(changes=(), layout="csr"):
    parts = {"spacedim": [3], "vectors/mu": [0.3], "vectors/q": [-1, 0.1, 0]}
    parts |= matrix("W", W, layout) | dict(changes)
    return {key if key[0] == "/" else f"fclib_local/{key}": x for key, x in parts.items()}


def whole(changes=(), M=M, H=H, layout="coo"):
    parts = {"spacedim": [2], "vectors/mu": [0.3, 0], "vectors/w": [1, 0, 0, 2]}
    parts |= {"vectors/f": np.ones(len(M))} | matrix("M", M, layout) | matrix("H", H, layout)
    return {f"fclib_global/{key}": x for key, x in (parts | dict(changes)).items()}


@pytest.fixture
def write(tmp_path):
    def written(datasets):
        with h5py.File(tmp_path / "stack.hdf5", "w") as file:
            file.update({key: x for key, x in datasets.items() if x is not None})
        return tmp_path / "stack.hdf5"

    return written


@pytest.fixture
def read(write, monkeypatch):
    """What the reader hands to `friction`."""

    def recorded(W, b, mu, dimension, **rest):
        exact = fmpq_mat([[row.get(j, 0) for j in range(len(W))] for row in W])
        floats = {"W": np.array(exact.tolist(), float), "b": np.array(b, float)}
        return SimpleNamespace(exact=exact, mu=mu, dimension=dimension, notes=[], **floats, **rest)

    monkeypatch.setattr(fclib, "friction", recorded)
    return lambda datasets: fclib.read(write(datasets))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_local_form(read, layout):
    problem = read(local(layout=layout))
    assert problem.W.tolist() == W
    assert problem.exact[0, 1] == fmpq(1, 10)
    assert (problem.b.tolist(), problem.mu, problem.dimension) == ([-1, 0.1, 0], [fmpq(3, 10)], 3)
    assert (problem.name, problem.point, problem.start) == ("stack", None, None)
    assert len(problem.notes) == (layout == "coo")


@pytest.mark.parametrize(("nz", "p"), [(2, [0, 0, 9]), (-1, [0, 2, 2, 2]), (-2, [0, 2, 2, 2])])
def test_duplicates_add_exactly_and_spare_room_is_ignored(read, nz, p):
    problem = read(local({"W/nz": [nz], "W/p": p, "W/i": [0, 0, -7], "W/x": [0.1, 0.2, np.nan]}))
    assert problem.exact.entries() == [fmpq(3, 10)] + [0] * 8


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_global_form_stays_exactly_singular(read, layout):
    problem = read(whole(layout=layout))
    assert np.allclose(problem.W, H.T @ np.linalg.solve(M, H))
    assert np.allclose(problem.b, H.T @ np.linalg.solve(M, np.ones(3)) + [1, 0, 0, 2])
    assert (problem.exact.rank(), problem.dimension, problem.notes) == (3, 2, [])


def test_triplets_with_rows_in_p_are_read_where_only_that_fits(read):
    stored = coo_array(H)
    assert read(whole({"H/p": stored.row, "H/i": stored.col})).exact == read(whole()).exact


def test_a_large_block_is_rounded_with_a_note(read):
    n = fclib.MAX_EXACT_BLOCK + 1
    chain = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    contacts = np.random.default_rng(0).normal(size=(n, 4))
    problem = read(whole(M=chain, H=contacts))
    assert np.allclose(problem.W, contacts.T @ np.linalg.solve(chain, contacts))
    assert np.allclose(problem.b, contacts.T @ np.linalg.solve(chain, np.ones(n)) + [1, 0, 0, 2])
    assert problem.exact == problem.exact.transpose()
    assert "rounded W" in problem.notes[0]


def test_local_equalities_are_eliminated(read):
    problem = read(local(matrix("V", [[1], [0], [2]]) | matrix("R", [[4]]) | {"vectors/s": [2]}))
    assert np.allclose(problem.W, W - np.outer([1, 0, 2], [1, 0, 2]) / 4)
    assert np.allclose(problem.b, [-1.5, 0.1, -1])


def test_global_equalities_are_eliminated(read):
    problem = read(whole(matrix("G", [[0], [0], [1]]) | {"vectors/b": [5]}))
    free, v = H[:2], [*np.linalg.solve(M[:2, :2], [1, 1]), -5]
    assert np.allclose(problem.W, free.T @ np.linalg.solve(M[:2, :2], free))
    assert np.allclose(problem.b, H.T @ v + [1, 0, 0, 2])


@pytest.mark.parametrize("title", ["Käfig\n", np.bytes_("Käfig".encode("cp1252"))])
def test_title(read, title):
    assert read(local({"info/title": title})).name == "Käfig"


def test_solutions_and_guesses(read):
    problem = read(local({"/solution/r": [0.5, 0, 0], "/guesses/1/r": [1, 0, 0]}))
    assert (problem.point, problem.start) == ([fmpq(1, 2), 0, 0], [1, 0, 0])
    zeros = {"/solution/r": np.zeros(3)}
    assert read(local(zeros)).point is None
    assert read(local(zeros | {"vectors/q": [1, -1, 0]})).point == [0, 0, 0]


@pytest.mark.parametrize("r", [[np.nan, 0, 0], [1, 0]])
def test_an_unusable_solution_is_ignored_with_a_note(read, r):
    problem = read(local({"/solution/r": r}))
    assert problem.point is None
    assert "/solution/r" in problem.notes[0]


@pytest.mark.parametrize(
    ("datasets", "cause"),
    [
        ({"weights": [1]}, "not FCLIB's"),
        ({"fclib_global_rolling/spacedim": [5]}, "rolling friction"),
        (local({"spacedim": [4]}), "2 or 3, not 4"),
        (local({"spacedim": [3, 3]}), "one number"),
        (local({"vectors/q": None}), "vectors/q is missing"),
        (local({"vectors/q": [1, 2]}), "q has 2 entries"),
        (local({"vectors/q": [1, np.nan, 0]}), r"q\[1\] is nan"),
        (local({"vectors/q": np.eye(3)}), "must be a vector"),
        (local({"vectors/mu": [-0.3]}), r"mu\[0\] is negative"),
        (local({"vectors/mu": "high"}), "must hold numbers"),
        (local({"vectors/mu": []}), "no contacts"),
        (local({"W/m": [6]}), "W is 6 by 3"),
        (local({"W/nz": [-3]}), "no known kind"),
        (local({"W/p": [1, 3, 5, 6]}), "rise from 0"),
        (local({"W/i": [1, 2, 1, 2, 3]}), "index outside"),
        (local({"W/x": [1.0]}), "shorter"),
        (local({"W/x": [np.inf] * 5}), "not a finite number"),
        (
            local(matrix("V", [[1], [0], [0]]) | matrix("R", [[0]]) | {"vectors/s": [0]}),
            "equality constraints' matrix R is singular",
        ),
        (whole(M=np.ones((3, 3))), "M is singular"),
        (whole(M=np.ones((40, 40)), H=np.ones((40, 4))), "M is singular"),
        (whole(M=np.triu(M)), "both triangles"),
        (whole(matrix("G", np.ones((3, 2))) | {"vectors/b": [0, 0]}), "G is singular"),
    ],
)
def test_refusals_name_the_cause(write, datasets, cause):
    with pytest.raises(InputError, match=cause):
        fclib.read(write(datasets))


def test_damaged_files(write):
    path = write(local())
    data = path.read_bytes()
    for damaged, cause in [(b"", "not an HDF5"), (b"W = 1", "not an HDF5"), (data[:-9], "trunc")]:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=cause):
            fclib.read(path)


def test_a_gzipped_file_becomes_a_problem(write):
    path = write(local({"/solution/r": [0.5, 0, 0], "/guesses/1/r": [1, 0, 0]}))
    path.write_bytes(gzip.compress(path.read_bytes()))
    problem = fclib.read(path)
    assert (problem.name, len(problem.point)) == ("stack", 3)
