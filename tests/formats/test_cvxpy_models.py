import pytest

import verify
from benchmarks.cvxpy_models import MODELS, slopes, solved
from tests.formats.model_files import floats


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
def test_a_typical_model_is_proved_at_clarabels_point_and_moves_as_re_solves_do(model):
    problem = solved(model, 6)
    result = verify.audit(problem, time_limit=None, proved=True)
    assert result.checks["solution"].status == "holds" and result.distance < 1e-3
    assert result.checks["lipschitz_stability"].status == "holds"
    assert result.objective == pytest.approx(problem.value, rel=1e-6)
    right = [*verify.sensitivity(problem, problem.param_dict["p"], time_limit=None).right.values()]
    expected = slopes(problem, 2e-3, lambda again: floats(verify.from_cvxpy(again).point))
    assert max(abs(expected)) > 0.01
    assert right == pytest.approx(expected, abs=0.01 * max(abs(expected)))
