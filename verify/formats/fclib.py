"""FCLIB's HDF5 files of frictional contact.

The local form is u = Wr + Vλ + q with Vᵀr + Rλ + s = 0. The global form is u = Hᵀv + w with
Mv = Hr + Gλ + f and Gᵀv + b = 0. In both, λ is optional, and all but r and u is eliminated.
"""

from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from verify.errors import InputError
from verify.extras import require
from verify.formats.assembly import outside
from verify.formats.text import MAX_BYTES, decode, read_bytes
from verify.linear.sparse import Vector, sparse
from verify.model.friction import friction
from verify.model.problem import Problem
from verify.scalars.number import ZERO
from verify.scalars.reading import rational

# The digits of an exact inverse grow with its order, and every later proof would carry them.
MAX_EXACT_BLOCK = 30
# Elimination fills W in, so a short file could otherwise ask for any amount of memory.
MAX_ENTRIES = 10_000_000
_COMPRESSED_COLUMNS, _COMPRESSED_ROWS = -1, -2
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class _Hidden(NamedTuple):
    """Unknowns y with matrix·y = coupling·r + load, which add couplingᵀ·y to u."""

    name: str
    matrix: list[Vector]
    coupling: list[Vector]
    load: list[fmpq]


def read(path: str | PathLike[str]) -> Problem:
    """A stored solution becomes the point, and the first guess the start."""
    h5py = require("h5py", "fclib")
    data = read_bytes(path)
    if _SIGNATURE not in data:
        raise InputError("this is not an HDF5 file")
    notes: list[str] = []
    try:
        with h5py.File(BytesIO(data), "r") as file:
            arguments = _arguments(file, Path(path).name.partition(".")[0], notes)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        # h5py raises any of these, according to where the damage is.
        raise InputError(f"the HDF5 file is truncated or damaged: {error}") from error
    problem = friction(**arguments)
    problem.notes += notes
    return problem


def _arguments(file: Any, default_name: str, notes: list[str]) -> dict[str, Any]:
    if any("rolling" in form for form in file) or "fclib_global/vectors/mu_r" in file:
        raise outside("the problem has rolling friction")
    if "fclib_local" not in file and "fclib_global" not in file:
        raise InputError("this HDF5 file is not FCLIB's: it has no fclib_local or fclib_global")
    is_local = "fclib_local" in file
    form = _member(file, "fclib_local" if is_local else "fclib_global")
    dimension = _integer(form, "spacedim")
    if dimension not in (2, 3):
        raise InputError(f"spacedim must be 2 or 3, not {dimension}")
    mu = _vector(form, "vectors/mu")
    if not mu:
        raise InputError("the problem has no contacts")
    if min(mu) < 0:
        raise InputError(f"mu[{mu.index(min(mu))}] is negative: {float(min(mu)):g}")
    size = dimension * len(mu)
    b = _vector(form, "vectors/q" if is_local else "vectors/w", size)
    W = _matrix(form, "W", size, size, notes) if is_local else [{} for _ in b]
    if not is_local:
        _eliminate(_velocities(form, size, notes), W, b, notes)
    elif "V" in form or "R" in form:
        _eliminate(_multipliers(form, size, notes), W, b, notes)
    point = _reactions(file, "solution/r", size, notes)
    # Files often hold zeros in place of a solution, but r = 0 solves only if no gap is negative.
    if point and not any(point) and min(b[::dimension]) < 0:
        point = None
    return {
        "W": [*map(sparse, W)],
        "b": b,
        "mu": mu,
        "dimension": dimension,
        "point": point,
        "start": _reactions(file, "guesses/1/r", size, notes),
        "name": _title(form) or default_name,
    }


def _velocities(form: Any, size: int, notes: list[str]) -> _Hidden:
    f = _vector(form, "vectors/f")
    M, H = _matrix(form, "M", len(f), len(f), notes), _matrix(form, "H", len(f), size, notes)
    if len({i < j for i, row in enumerate(M) for j in row if i != j}) == 1:
        raise InputError("M has entries on one side of its diagonal only; store both triangles")
    if "G" not in form:
        return _Hidden("M", M, H, f)
    b = _vector(form, "vectors/b")
    G = _negated(_matrix(form, "G", len(f), len(b), notes))
    upper = [left | {len(f) + j: x for j, x in right.items()} for left, right in zip(M, G)]
    name = "the matrix of M and the equality constraints G"
    return _Hidden(name, upper + _transposed(G, len(b)), H + [{} for _ in b], f + b)


def _multipliers(form: Any, size: int, notes: list[str]) -> _Hidden:
    s = _vector(form, "vectors/s")
    V, R = _matrix(form, "V", size, len(s), notes), _matrix(form, "R", len(s), len(s), notes)
    return _Hidden("the equality constraints' matrix R", _negated(R), _transposed(V, len(s)), s)


def _eliminate(hidden: _Hidden, W: list[Vector], b: list[fmpq], notes: list[str]) -> None:
    """Add the hidden unknowns' share to W and b, exactly where the blocks are small."""
    largest = entries = 0
    for block in _blocks(hidden.matrix):
        touched = sorted({j for i in block for j in hidden.coupling[i]})
        largest = max(largest, len(block) if touched else 0)
        entries += len(touched) * max(len(touched), len(block))
        if entries > MAX_ENTRIES:
            raise InputError(f"eliminating {hidden.name} needs over {MAX_ENTRIES:,} entries")
        share = _exact_share if len(block) <= MAX_EXACT_BLOCK else _rounded_share
        try:
            rows = share(hidden, block, touched)
        except (ZeroDivisionError, RuntimeError):
            raise outside(f"{hidden.name} is singular, in the block of row {block[0]}") from None
        for i, (*row, constant) in zip(touched, rows):
            b[i] += rational(constant)
            for j, entry in zip(touched, row):
                W[i][j] = W[i].get(j, ZERO) + rational(entry)
    if largest > MAX_EXACT_BLOCK:
        notes.append(
            f"W and b were computed in floating point, since {hidden.name} has a block of order "
            f"{largest}. The verdicts are about the rounded W, which may be regular where the "
            "true one is singular."
        )


def _blocks(matrix: list[Vector]) -> list[list[int]]:
    pattern = _floats([dict.fromkeys(row, 1) for row in matrix], [*range(len(matrix))])
    blocks: dict[int, list[int]] = {}
    for i, label in enumerate(connected_components(pattern, directed=False)[1]):
        blocks.setdefault(label, []).append(i)
    return [*blocks.values()]


def _exact_share(hidden: _Hidden, block: list[int], touched: list[int]) -> Any:
    """couplingᵀ·matrix⁻¹·[coupling, load], for one block and the reactions that it touches."""
    matrix = fmpq_mat([[hidden.matrix[i].get(j, ZERO) for j in block] for i in block])
    right = fmpq_mat(
        [[*(hidden.coupling[i].get(j, ZERO) for j in touched), hidden.load[i]] for i in block]
    )
    return (right.transpose() * matrix.solve(right)).tolist()[:-1]


def _rounded_share(hidden: _Hidden, block: list[int], touched: list[int]) -> Any:
    matrix = _floats([hidden.matrix[i] for i in block], block)
    coupling = _floats([hidden.coupling[i] for i in block], touched)
    right = np.column_stack([coupling.toarray(), [float(hidden.load[i]) for i in block]])
    share = coupling.T @ splu(matrix).solve(right)
    if not (matrix != matrix.T).nnz:
        share[:, :-1] = (share[:, :-1] + share[:, :-1].T) / 2
    return share.tolist()


def _floats(rows: list[Vector], columns: list[int]) -> csc_array:
    place = {j: k for k, j in enumerate(columns)}
    values = [float(x) for row in rows for x in row.values()]
    at = [i for i, row in enumerate(rows) for _ in row], [place[j] for row in rows for j in row]
    return coo_array((values, at), shape=(len(rows), len(columns))).tocsc()


def _negated(rows: list[Vector]) -> list[Vector]:
    return [{j: -x for j, x in row.items()} for row in rows]


def _transposed(rows: list[Vector], width: int) -> list[Vector]:
    columns: list[Vector] = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, x in row.items():
            columns[j][i] = x
    return columns


def _matrix(form: Any, name: str, height: int, width: int, notes: list[str]) -> list[Vector]:
    """Indices count from 0, and repeated entries add up, as in CSparse."""
    group = _member(form, name)
    m, n, layout = (_integer(group, key) for key in ("m", "n", "nz"))
    if (m, n) != (height, width):
        raise InputError(f"{name} is {m} by {n}, but the vectors need {height} by {width}")
    # The arrays may be longer than the entries in use, and then end in anything.
    p = _array(group, "p", whole=True)
    if layout >= 0:
        count, outer = layout, p[:layout]
    elif layout in (_COMPRESSED_COLUMNS, _COMPRESSED_ROWS):
        lines = m if layout == _COMPRESSED_ROWS else n
        p = p[: lines + 1]
        if len(p) <= lines or p[0] or (np.diff(p) < 0).any():
            raise InputError(f"{group.name}/p must be {lines + 1} pointers that rise from 0")
        count = int(p[-1])
    else:
        raise InputError(f"{group.name}/nz is {layout}, which is no known kind of matrix")
    inner, values = _array(group, "i", whole=True)[:count], _array(group, "x")[:count]
    if min(len(inner), len(values), len(p) if layout >= 0 else count) < count:
        raise InputError(f"{name} should have {count} entries, but its arrays are shorter")
    if layout < 0:
        outer = np.repeat(np.arange(len(p) - 1), np.diff(p))
    # Siconos writes triplets as CSparse does, with columns in p. FCLIB's header says rows, so
    # that is taken where only it fits the shape.
    by_rows = layout == _COMPRESSED_ROWS or (layout >= 0 and not _fit(inner, outer, m, n))
    rows, columns = (outer, inner) if by_rows else (inner, outer)
    if not _fit(rows, columns, m, n):
        raise InputError(f"{name} has an index outside its {m} by {n} entries, counted from 0")
    matrix: list[Vector] = [{} for _ in range(m)]
    for i, j, x in zip(rows.tolist(), columns.tolist(), _exact(values, f"{group.name}/x")):
        matrix[i][j] = matrix[i].get(j, ZERO) + x
    matrix = [*map(sparse, matrix)]
    if layout >= 0 and m == n and matrix != _transposed(matrix, n):
        notes.append(
            f"{name} is stored as triplets and is not symmetric. Its rows were read from i and "
            "its columns from p, as Siconos writes them; FCLIB's header says the opposite."
        )
    return matrix


def _fit(rows: NDArray[Any], columns: NDArray[Any], m: int, n: int) -> bool:
    return bool(((rows >= 0) & (rows < m) & (columns >= 0) & (columns < n)).all())


def _reactions(file: Any, key: str, size: int, notes: list[str]) -> list[fmpq] | None:
    if key not in file:
        return None
    try:
        return _vector(file, key, size)
    except InputError as error:
        notes.append(f"Stored reactions were ignored: {error}.")
        return None


def _title(form: Any) -> str:
    dataset = form.get("info/title")
    if getattr(dataset, "size", 0) != 1 or not isinstance(text := np.ravel(dataset[()])[0], bytes):
        return ""
    return " ".join(decode(text.partition(b"\0")[0], guess=True).split())


def _vector(group: Any, key: str, size: int | None = None) -> list[fmpq]:
    values, name = _array(group, key), group[key].name
    if size is not None and len(values) != size:
        raise InputError(f"{name} has {len(values)} entries, but mu and spacedim need {size}")
    return _exact(values, name)


def _exact(values: NDArray[Any], name: str) -> list[fmpq]:
    for k in np.flatnonzero(~np.isfinite(values)):
        raise InputError(f"{name}[{k}] is {values[k]}, not a finite number")
    return [*map(rational, values)]


def _integer(group: Any, key: str) -> int:
    values = _array(group, key, whole=True)
    if len(values) != 1:
        raise InputError(f"{group[key].name} must be one number")
    return int(values[0])


def _array(group: Any, key: str, *, whole: bool = False) -> NDArray[Any]:
    dataset = _member(group, key)
    kinds, wanted = ("iu", "integers") if whole else ("iuf", "numbers")
    if getattr(dataset, "shape", None) is None or dataset.dtype.kind not in kinds:
        raise InputError(f"{dataset.name} must hold {wanted}")
    if sum(length > 1 for length in dataset.shape) > 1:
        raise InputError(f"{dataset.name} must be a vector, but has the shape {dataset.shape}")
    if dataset.nbytes > MAX_BYTES:
        raise InputError(f"{dataset.name} is too large: the limit is {MAX_BYTES // 2**20} MiB")
    values: NDArray[Any] = np.ravel(dataset[()])
    return values.astype(np.int64) if whole else values


def _member(group: Any, key: str) -> Any:
    if not hasattr(group, "keys") or key not in group:
        raise InputError(f"{group.name}/{key} is missing")
    return group[key]
