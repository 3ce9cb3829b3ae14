"""Propositions 4.2 and 4.3: the generalised Jacobian T_S, and Assumption 2."""

from collections.abc import Callable
from typing import Any

from verify.claims import audits, subject
from verify.claims.cases import PolyhedralCase, polyhedral_cases
from verify.claims.claim import (
    EXACT,
    LIMIT,
    Claim,
    Observation,
    as_distance_shrinks,
    require,
    require_same,
)
from verify.claims.oracles.differences import measured_jacobian, squared_distance
from verify.claims.oracles.quadratic_program import Program, reduced_determinant
from verify.testing.linear import Matrix, square
from verify.testing.strategies import PlantedPolyhedral


def check_semismoothness(
    case: PolyhedralCase,
    T_S: Callable[[PlantedPolyhedral, Matrix], list[Matrix]] = subject.elements,
) -> Observation:
    p, dice = case.planted, case.dice()
    program, n = Program(p), p.x.nrows()
    direction, generic = dice.direction(n), dice.generic(n)
    at_centre = T_S(p, p.x)
    derived = [V for V, _ in program.face_derivatives(program.centre)]
    require_same({"T_S": at_centre, "the faces' derivatives": derived}, x=p.x)

    def check(t: Any) -> None:
        h = direction * t
        change = program.S(p.x + h) - program.centre.u
        for V in T_S(p, p.x + h):
            require(square(change - V * h) <= t * square(h), "the remainder is not o(‖h‖)", h=h)
            require(squared_distance(V, at_centre) <= t, "T_S is not outer semicontinuous", h=h)
        x = p.x + generic * t
        measured = measured_jacobian(program.S, x, t**6)
        require(squared_distance(measured, at_centre) <= t, "S′ does not tend to T_S", x=x)

    as_distance_shrinks(check)
    return Observation("one element" if p.faces == 1 else "several elements")


def face_determinants(program: Program, L: Matrix | None = None) -> list[Any]:
    """det Z_FᵀL′Z_F for each face F, as in Assumption 2, or with another matrix for L′."""
    at = program.centre
    L = program.lagrangian_slope(at) if L is None else L
    return [reduced_determinant(L, program.preimage(at, span)) for span in program.face_spans(at)]


def check_equivalence(
    case: PolyhedralCase,
    assumption: Callable[[Program], list[Any]] = face_determinants,
    in_full: bool = True,
) -> Observation:
    p = case.planted
    program, T_S = Program(p), subject.elements(p, p.x)
    reduced, of_T_S = assumption(program), [V.det() for V in T_S]
    witnesses = {"det ZᵀAZ / det ZᵀZ": reduced, "det T_S": of_T_S}
    require(all(reduced) == all(of_T_S), "only one side is regular", **witnesses)
    if in_full:
        signed = sorted(r * (-1) ** p.x.nrows() for r in reduced)
        require(signed == sorted(of_T_S), "the determinant identity fails", **witnesses)
        derived = [V for V, _ in program.face_derivatives(program.centre)]
        require_same({"T_S": T_S, "the faces' derivatives": derived})
        audits.check(case)
    return Observation("regular" if all(reduced) else "singular")


CLAIMS = [
    Claim(
        "proposition-4.2",
        "Under Assumption 1, near x̄ the map S is G-semismooth with respect to T_S, and T_S is "
        "outer semicontinuous.",
        (
            "T_S from the paper's formula in SymPy, at the centre and at points that approach it; "
            "half of the cases are centred on a kink of S that is not a solution.",
            "S by exact projection, S′ by difference quotients, and each face's derivative from "
            "its optimality conditions.",
        ),
        LIMIT,
        [polyhedral_cases(), polyhedral_cases(moved=True)],
        check_semismoothness,
    ),
    Claim(
        "proposition-4.3",
        "Under Assumption 1, Assumption 2 holds if and only if every element of T_S(x̄) is "
        "nonsingular.",
        (
            "det ZᵀL′Z on each face, with the faces found by brute force and L′ read from the "
            "planted data.",
            "The determinants of T_S(x̄), from the paper's formula in SymPy. They must also equal "
            "(−1)ⁿ det ZᵀL′Z / det ZᵀZ, and the matrices each face's derivative, entry by entry. "
            + audits.THIRD_SIDE,
        ),
        EXACT,
        [polyhedral_cases(5, singular=False), polyhedral_cases(5, singular=True)],
        check_equivalence,
    ),
]
