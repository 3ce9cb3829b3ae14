"""The determinant identities behind the two main claims, proved with symbolic entries.

A and the rows J that cut out a face are matrices of independent symbols, and Z is the basis of
ker J that Cramer's rule gives. Denominators are cleared, so each side is a polynomial. Z has full
rank for almost all J, and r does not depend on the basis, so continuity gives every J of full rank.
"""

from typing import Any

from sympy import ZZ, symbols
from sympy.polys.matrices import DomainMatrix

from verify.claims.results import Identity

_LARGEST = 3
_R = "r = det(ZᵀAZ)/det(ZᵀZ)"
_STATEMENTS = {
    "determinant-of-T_S": f"A face's element of T_S(x̄) has determinant (−1)ⁿ r, with {_R}.",
    "determinant-of-T_u": "For polyhedral q, a face's element of T_uγ(x̄) has determinant "
    f"(−1)ⁿ γ^(−dim Z) r, with {_R}.",
    "bordered-determinant": f"det [A Jᵀ; −J 0] = r det(JJᵀ), with {_R} and Z a basis of ker J.",
}


def prove_identities() -> list[Identity]:
    sizes = [[n, k] for n in range(1, _LARGEST + 1) for k in range(n + 1)]
    expanded = [both_sides(n, k) for n, k in sizes]
    return [
        Identity(id, statement, sizes, all(sides[id][0] == sides[id][1] for sides in expanded))
        for id, statement in _STATEMENTS.items()
    ]


def both_sides(n: int, k: int) -> dict[str, tuple[Any, Any]]:
    """Each identity as two polynomials, for n variables and a face of dimension k."""
    m = n - k
    ring = ZZ[symbols(f"gamma a:{n * n} j:{n * n}")]
    gamma, *entries = ring.gens

    def matrix(values: list[Any], height: int) -> Any:
        return DomainMatrix([values[i * n : (i + 1) * n] for i in range(height)], (height, n), ring)

    def eye(size: int) -> Any:
        return DomainMatrix.eye(size, ring).to_dense()

    def adjugate_and_determinant(square: Any) -> Any:
        return square.adj_det() if square.shape[0] else (square, ring.one)

    A, J = matrix(entries, n), matrix(entries[n * n :], m)
    adjugate, pivot = adjugate_and_determinant(J[:, :m])
    Z = (-adjugate * J[:, m:]).vstack(eye(k) * pivot)
    row_adjugate, row_gram = adjugate_and_determinant(J * J.transpose())
    gram, reduced = _determinant(Z.transpose() * Z), _determinant(Z.transpose() * A * Z)
    normal = J.transpose() * row_adjugate * J
    T_S = -A * row_gram + normal * (A - eye(n))
    T_u = (eye(n) * row_gram - normal) * (eye(n) * gamma - A) - eye(n) * (gamma * row_gram)
    bordered = A.hstack(J.transpose()).vstack((-J).hstack(eye(m) * ring.zero))
    signed = (-row_gram) ** n * reduced
    return {
        "determinant-of-T_S": (_determinant(T_S) * gram, signed),
        "determinant-of-T_u": (_determinant(T_u) * gram, signed * gamma**m),
        "bordered-determinant": (_determinant(bordered) * gram, reduced * row_gram),
    }


def _determinant(matrix: Any) -> Any:
    return _laplace(matrix.to_list(), matrix.domain.one)


def _laplace(rows: list[list[Any]], one: Any) -> Any:
    """A small determinant of polynomials. Elimination would spend its time dividing them."""
    if not rows:
        return one
    terms = (
        (-1) ** j * a * _laplace([row[:j] + row[j + 1 :] for row in rows[1:]], one)
        for j, a in enumerate(rows[0])
        if a != 0
    )
    return sum(terms, 0 * one)
