"""A ``highspy.Highs``."""

from typing import Any

import highspy
from scipy import sparse

from verify.formats.assembly import outside
from verify.formats.tools.arrays import ArrayModel, Product
from verify.model.problem import Problem
from verify.scalars.reading import rational

_KINDS = {"kInteger": "I", "kSemiContinuous": "S", "kSemiInteger": "N"}
_ORDINARY = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kNotset)


def read(highs: Any) -> Problem:
    if highs.getNumLinearObjectives():
        raise outside("the model has several objectives")
    model, solution, info = highs.getModel(), highs.getSolution(), highs.getInfo()
    lp, status = model.lp_, highs.getModelStatus()
    kinds = [_KINDS.get(kind.name, "C") for kind in lp.integrality_] or "C" * lp.num_col_
    names = _names(lp.col_names_, "c", lp.num_col_)
    # An edit leaves the old solution in place, with the rows' old values, and resets the status.
    is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    is_solved = solution.value_valid and (is_feasible or status == _ORDINARY[0])
    is_solved = is_solved and status not in (_ORDINARY[1], highspy.HighsModelStatus.kUnbounded)
    x = solution.col_value if is_solved else None
    built = ArrayModel("HiGHS", names, lp.col_lower_, lp.col_upper_, kinds, x)
    bounds = zip(lp.row_lower_, lp.row_upper_)
    built.add_rows(_names(lp.row_names_, "r", lp.num_row_), _matrix(lp), bounds, solution.row_value)
    cost = built.function(
        enumerate(map(float, lp.col_cost_)), _products(model.hessian_), lp.offset_
    )
    is_maximised = lp.sense_ == highspy.ObjSense.kMaximize
    built.set_objective(cost, is_maximised, info.objective_function_value if is_solved else None)
    if status not in _ORDINARY:
        built.note_status(highs.modelStatusToString(status).lower())
    return built.problem(lp.model_name_)


def _names(given: list[str], prefix: str, count: int) -> list[str]:
    """What has no name gets the one that HiGHS would write."""
    return [given[k] if k < len(given) and given[k] else f"{prefix}{k}" for k in range(count)]


def _matrix(lp: Any) -> Any:
    A, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    kind = sparse.csc_array if A.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    return kind((A.value_, A.index_, A.start_), shape, dtype=float)


def _products(hessian: Any) -> list[Product]:
    """The objective has ½xᵀQx, and HiGHS keeps either one triangle of Q or all of it."""
    if not hessian.dim_:
        return []
    shape = hessian.dim_, hessian.dim_
    Q = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape).tocoo()
    is_triangle = hessian.format_ == highspy.HessianFormat.kTriangular
    entries = zip(Q.row.tolist(), Q.col.tolist(), Q.data.tolist())
    return [(i, j, rational(q) / (1 if is_triangle and i != j else 2)) for i, j, q in entries]
