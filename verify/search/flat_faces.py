"""Which exponential and power cones may be on a flat face at a point."""

from collections.abc import Sequence
from contextlib import suppress

from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.kernel.branches.flat_faces import FlatFace, cones_of
from verify.model.problem import Problem
from verify.scalars.number import sign, to_float

# Relative sizes at which to try an argument as zero.
TOLERANCES = (1e-6, 1e-4, 1e-9)


def guesses(
    problem: Problem, point: Sequence[Node], tolerances: Sequence[float] = TOLERANCES
) -> list[list[FlatFace]]:
    """The sets of cones that may be on a flat face, the likeliest first."""
    found: list[list[FlatFace]] = []
    if not (cones := list(cones_of(problem))):
        return found
    x = [to_float(constant_value(node)) for node in point]
    with suppress(NotSmooth, Undecided):
        values = [Tape(args, [name] * len(args)).run(x, 0, to_float) for name, args, _ in cones]
        for tolerance in tolerances:
            limit, faces = tolerance * (1 + max(map(abs, x))), []
            for cone, jets in zip(cones, values):
                signs = tuple(sign(t) if abs(float(t)) > limit else 0 for t, _, _ in jets)
                faces += [face] if (face := FlatFace(*cone, signs)).is_flat else []
            found += [faces] if faces and faces not in found else []
    return found
