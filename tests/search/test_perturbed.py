"""Planted solutions, moved and rescaled. ``python -m tests.search.test_perturbed N`` runs N."""

import sys
from collections import Counter

from flint import fmpq
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

import verify
from tests.conftest import SEEDED
from verify.expression import graph
from verify.testing import strategies


def rescaled(problem, columns, rng, digits=6):
    """The same problem in the variables y = x / columns, with each row multiplied by a factor."""

    def new(function):
        done, top = {}, function.node()
        for node in graph.nodes([top]):
            args = [done[id(arg)] for arg in node.args]
            is_variable = node.op == "var"
            done[id(node)] = (
                node * columns[node.value] if is_variable else graph.rebuild(node, args)
            )
        return done[id(top)]

    whole = factor(rng, digits)
    parts = {"constraints": {}}
    if problem.objective:
        parts["minimize"] = new(problem.objective) * whole
    else:
        parts["F"] = [new(f) * (whole * s) for f, s in zip(problem.F, columns)]
    for c in problem.constraints:
        r = factor(rng, digits)
        parts["constraints"][c.name] = (
            c.lower and c.lower * r,
            new(c.body) * r,
            c.upper and c.upper * r,
        )
    if D := problem.inclusion:
        rows = [factor(rng, digits) for _ in D.G]
        parts["G"] = [new(g) * r for g, r in zip(D.G, rows)]
        A, A_eq = ([[a / r for a, r in zip(row, rows)] for row in M] for M in (D.A, D.A_eq))
        parts["D"] = {"A": A, "b": D.b, "A_eq": A_eq, "b_eq": D.b_eq}
    return verify.PolyhedralEquation(problem.variables, **parts)


def factor(rng, digits=6):
    return fmpq(10) ** rng.randint(-digits, digits)


def outcome(planted, is_scaled, rng):
    """Audit a moved point, and assert that whatever is proved is true."""
    problem, x = planted.problem, planted.x.entries()
    truth = verify.audit(problem, time_limit=None)
    if is_scaled:
        columns = [factor(rng) for _ in x]
        problem, x = rescaled(problem, columns, rng), [v / s for v, s in zip(x, columns)]
    size = 10 ** -rng.uniform(4, 12)
    moved = [
        float(v) + size * rng.uniform(-1, 1) / float(s)
        for v, s in zip(x, columns if is_scaled else [1] * len(x))
    ]
    result = verify.audit(problem, moved, time_limit=None)
    solution = result.checks["solution"]
    if solution.status == "fails":
        # All that this claims is that the moved point is not itself a solution.
        assert verify.audit(problem, moved, radius=0, time_limit=None).status == "fails"
        return "missed"
    if solution.status != "holds" or solution.evidence == "numerical":
        return solution.evidence or "undecided"
    if list(result.x.values()) != [float(v) for v in x]:
        assert verify.check(verify.certify(problem, result)).status != "rejected"
        return "proved at another solution"
    for key, check in result.checks.items():
        if "undecided" not in (check.status, truth.checks[key].status):
            assert check.status == truth.checks[key].status, key
    if getattr(planted, "nondegenerate", True):
        assert result.checks["scd_regularity"].status != ("fails" if planted.regular else "holds")
        assert result.checks["lipschitz_stability"].status != (
            "fails" if planted.stable else "holds"
        )
    return "proved"


def campaign(examples):
    counts = {False: Counter(), True: Counter()}
    polyhedral = strategies.polyhedral_equations() | strategies.polyhedral_equations(
        nondegenerate=False
    )
    unscaled = st.tuples(polyhedral | strategies.composite_equations(), st.just(False))

    @seed(0)
    @settings(SEEDED, max_examples=examples, phases=[Phase.generate])
    @given(unscaled | st.tuples(polyhedral, st.just(True)), st.randoms(use_true_random=True))
    def run(case, rng):
        counts[case[1]][outcome(*case, rng)] += 1

    run()
    return counts


def test_proved_verdicts_are_true_and_most_unscaled_points_are_proved():
    counts = campaign(100)
    proved = counts[False]["proved"] + counts[False]["proved at another solution"]
    assert proved >= 0.95 * counts[False].total()
    assert counts[True]["proved"] > 0


if __name__ == "__main__":
    for is_scaled, counts in campaign(int(sys.argv[1])).items():
        print("rescaled" if is_scaled else "unscaled", counts.total(), dict(counts))
