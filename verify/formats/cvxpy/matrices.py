"""CVXPY's atoms of eigenvalues, of singular values and of definite matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from verify.expression import graph
from verify.expression.graph import Node
from verify.formats.cvxpy import kinks
from verify.model.function import Function, split, weighted_sum
from verify.scalars.number import ONE

OF_EIGENVALUES = ("lambda_max", "lambda_sum_largest")
OF_SINGULAR_VALUES = ("sigma_max", "normNuc")
OF_DEFINITE = ("log_det", "tr_inv", "MatrixFrac")


def symmetric_part(array: Any) -> Any:
    M = array.copy()
    for i, j in zip(*np.triu_indices(len(M), 1)):
        if M[i, j] is not M[j, i]:
            M[i, j] = M[j, i] = weighted_sum([(ONE / 2, M[i, j]), (ONE / 2, M[j, i])])
    return M


def _triangle(M: Any) -> list[Node]:
    return [f.node() for f in M[np.triu_indices(len(M))]]


def spectral(name: str, e: Any, array: Any) -> list[Function]:
    """One for each matrix of a batch. Like CVXPY, it reads eigenvalues from the lower triangle."""
    array = array.reshape(-1, 1) if array.ndim < 2 else array
    return [split(_spectral(name, e, array[at])) for at in np.ndindex(array.shape[:-2])]


def _spectral(name: str, e: Any, M: Any) -> Node:
    if name in OF_SINGULAR_VALUES:
        entries = [f.node() for f in M.flat]
        return kinks.norm(entries) if 1 in M.shape else kinks.term(name, entries, graph.num(len(M)))
    k = kinks.count(getattr(e, "k", 1))
    if k.value == 1:
        return kinks.term("lambda_max", _triangle(M.T))
    return kinks.term(name, _triangle(M.T), k)


def of_definite(name: str, e: Any, read: Callable[[Any], Any]) -> Node:
    """CVXPY solves with the symmetric part of the matrix."""
    triangle = _triangle(symmetric_part(np.atleast_2d(read(e.args[-1]))))
    if name != "MatrixFrac":
        return kinks.term(name, triangle)
    X = np.atleast_1d(read(e.args[0]))
    columns = ([f.node() for f in column] for column in X.reshape(len(X), -1).T)
    return graph.add(kinks.term("matrix_frac", x + triangle, graph.num(len(X))) for x in columns)
