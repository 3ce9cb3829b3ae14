"""Which solutions of the linearisation lead to other solutions.

The linearisation of (x − y)⁴ allows every direction, but its minimisers lie on one line. So a
search sets out in a random direction of the null space. If it ends about straight ahead, the
solutions fill that space. Otherwise the chords to the solutions that it does reach are counted.
"""

import numpy as np

from verify.diagnosis.second_solution import Neighbourhood
from verify.errors import NotSmooth, Undecided
from verify.kernel.regularity.active import ActiveSet
from verify.linear.guesses.arrays import to_csr
from verify.linear.sparse import Matrix

# Unit vectors that differ by less than this have one direction, and the rest is curvature.
_SAME = 0.05
# The count is taken as final after this many chords that add nothing.
_PATIENCE = 3
_MAX_DENSE = 2e6


def tangents(active: ActiveSet, basis: Matrix) -> Matrix:
    """A basis of the directions of other solutions, from one of a space that contains them.

    The given basis stands unless the search refutes it. Raises `Undecided` if it is refuted and
    the search cannot finish the count.
    """
    system = active.system
    if system.is_affine or not 1 < len(basis) <= _MAX_DENSE / system.size:
        return basis
    search, random = Neighbourhood(active, keeps_signs=False), np.random.default_rng(0)
    space = np.linalg.qr((to_csr(basis, system.size).toarray() / search.sizes).T)[0]
    reached, idle, is_refuted = np.zeros((0, len(basis))), 0, False
    while idle < _PATIENCE and len(reached) < len(basis):
        heading = random.standard_normal(len(basis))
        if not is_refuted:
            # Equal shares make a single blocked direction as plain as can be.
            heading = np.sign(heading) + heading / 4
        heading -= heading @ reached.T @ reached
        try:
            chord = search.chord(space @ heading) @ space
        except (Undecided, NotSmooth):
            if not is_refuted:
                return basis
            raise Undecided("the directions of the other solutions were not counted") from None
        heading, chord = (v / (np.linalg.norm(v) or 1) for v in (heading, chord))
        if not is_refuted and np.linalg.norm(chord - heading) < _SAME:
            return basis
        is_refuted, new = True, chord - chord @ reached.T @ reached
        if np.linalg.norm(new) > _SAME:
            reached, idle = np.vstack([reached, new / np.linalg.norm(new)]), 0
        else:
            idle += 1
    return [dict(enumerate(u)) for u in (reached @ space.T * search.sizes).tolist()]
