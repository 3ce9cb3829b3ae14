"""What a result says about the cones of a problem."""

from typing import Any

from verify.arithmetic.scalars import ZERO, to_float
from verify.model.writing import evaluate
from verify.regularity.active import ActiveSet


def multipliers(active: ActiveSet) -> dict[str, Any]:
    """The s in each cone constraint, as a vector or a matrix."""
    found, x = {}, [*map(to_float, active.point.x)]
    for position in active.system.cones:
        if position.block.is_constraint:
            cone = position.block.cone
            y = evaluate(position.block.args, x, to_float)
            of_rows = [to_float(active.multipliers.get(i, ZERO)) for i in position.rows]
            s = [to_float(a) + 0.0 for a in cone.multiplier(position.stratum, y, of_rows)]
            found[position.block.name] = cone.shaped(s)
    return found
