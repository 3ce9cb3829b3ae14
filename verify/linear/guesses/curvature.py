"""A square matrix on the kernel of some rows, in floating point. Nothing here is a proof."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse as sp
from scipy.linalg import eigh, null_space
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from verify.errors import Undecided
from verify.linear.bounds.bounded import Bounded
from verify.linear.bounds.inertia import count_positive
from verify.linear.guesses.factoring import factor, factor_definite
from verify.linear.guesses.ranks import ZERO, NearNullSpace, Row, kernel, scales

_MAX_DENSE = 600
_CLEAR = 1e-7


class Form:
    """A on {u : Eu = 0}. The rows of E may be dependent."""

    def __init__(self, A: Bounded, E: Bounded) -> None:
        self._given = A, E
        self._E, is_free = E.without_bounds()
        self._A, self._free = A.part(is_free, is_free), np.flatnonzero(is_free).tolist()
        self._size = len(self._free)

    @cached_property
    def symmetric(self) -> "Form":
        return Form(self._given[0].symmetric_part(), self._given[1])

    @property
    def is_symmetric(self) -> bool:
        A = self._A
        return not (abs(A.middle - A.middle.T) > A.radius + A.radius.T).nnz

    @cached_property
    def _scaled(self) -> tuple[Bounded, np.ndarray]:
        """[S Eᵀ; E 0], which has as many positive eigenvalues as S has rows just if S is definite
        on the kernel; and the units of its columns."""
        K = self._A.symmetric_part().bordered(self._E)
        units, _ = scales(K)
        return K.scaled(units, units), units

    @cached_property
    def margin(self) -> float:
        """A lower bound on the scaled curvature if it is positive, and else zero."""
        if self._exceeds(_CLEAR, 1e6):
            return _CLEAR
        if self._is_plainly_semidefinite and self.null.basis:
            return 0.0
        K, _ = self._scaled
        errors = 2 * K.radius.sum(axis=1)
        for penalty in (1e3, 1e5):
            of_rows = penalty * (2**-52 + np.max(errors[self._size :], initial=0) ** 2)
            if self._exceeds(ZERO + errors[: self._size] + of_rows, penalty):
                return ZERO
        least = np.where(np.arange(K.shape[0]) < self._size, ZERO, 0)
        return ZERO if K.count_above(least) >= self._size else 0.0

    @cached_property
    def _is_plainly_semidefinite(self) -> bool:
        return self._exceeds(-10 * ZERO, 0) or self._exceeds(-10 * ZERO, 1e3)

    def _exceeds(self, least: float | np.ndarray, penalty: float) -> bool:
        """A quick sufficient test: whether S + penalty·EᵀE − least·I is definite."""
        K, n = self._scaled[0].middle, self._size
        E = K[n:, :n] if penalty else K[:0, :n]
        weights, shift = np.full(E.shape[0], penalty), np.full(n, -least)
        return not n or factor_definite(K[:n, :n], E, weights, shift) is not None

    @cached_property
    def is_semidefinite(self) -> bool:
        if self._is_plainly_semidefinite:
            return True
        K, _ = self._scaled
        errors = 2 * K.radius.sum(axis=1)
        lowering = np.where(np.arange(K.shape[0]) < self._size, -errors - 10 * ZERO, errors)
        return count_positive(K.middle, lowering) >= self._size

    @cached_property
    def null(self) -> NearNullSpace:
        """Directions that span the u with Eu = 0 and Au in the span of the rows of E."""
        found = kernel(self._A.bordered(self._E), self._size)
        basis = [{self._free[j]: a for j, a in v.items() if j < self._size} for v in found.basis]
        return replace(found, basis=basis)

    def negative(self) -> Row:
        """A direction of negative curvature."""
        (K, units), n = self._scaled, self._size
        S, E = K.middle[:n, :n], K.middle[n:, :n]
        u = np.zeros(n)
        if n <= _MAX_DENSE:
            Z = null_space(E.toarray(), ZERO) if E.nnz else np.eye(n)
            if Z.size and np.isfinite(S.data).all():
                u = Z @ eigh(Z.T @ (S @ Z), subset_by_index=[0, 0])[1][:, 0]
        else:
            # The negative eigenvalues of Z(ZᵀSZ)⁻¹Zᵀ are those of ZᵀSZ inverted.
            shift = np.repeat([100 * ZERO, -ZERO], [n, E.shape[0]])
            solve, padding = factor(K.middle + sp.diags_array(shift)), np.zeros(E.shape[0])
            with suppress(ArpackError):
                inverse = LinearOperator((n, n), lambda v: solve(np.append(v, padding))[:n])
                start = np.random.default_rng(0).standard_normal(n)
                u = eigsh(inverse, 1, which="SA", v0=start, tol=1e-6, maxiter=100)[1][:, 0]
        if not u @ (S @ u) < -ZERO:
            raise Undecided("the curvature is neither clearly negative nor clearly not")
        kept = np.flatnonzero(np.abs(u) > 1e-9).tolist()
        return {self._free[j]: u[j] * units[j] for j in kept}
