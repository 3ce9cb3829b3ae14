"""Functions of a parameter between whose zeros a point's active set cannot change.

A guard too many costs only one more test, so each list errs on that side.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import comb

import sympy

from verify.arithmetic.elementary import DOMAINS
from verify.arithmetic.scalars import sign
from verify.calculus.derivatives import Site
from verify.calculus.exact import Expr, Matrix, determinant, over_a_field, scalar, to_matrix, vector
from verify.calculus.zeros import Unsolved
from verify.convex import cones
from verify.expression import graph
from verify.expression.sympy_bridge import to_sympy
from verify.walk import overlapping

MAX_BASES = 500


def primal(family: Site) -> Iterator[Expr]:
    """The ends of the domain, the constraints' slacks and the distances to the kinks of q."""
    yield from _domain(family)
    yield from (g.value for g in family.excesses)
    for term in family.problem.terms:
        t = [family.expand(arg).value for arg in term.args]
        yield family.constant(term.weight)
        if term.delta:
            delta = family.constant(term.delta)
            yield from (delta, t[0] - delta, t[0] + delta)
        else:
            yield from (a - b for a, b in combinations(t, 2)) if term.kind == "max" else t


def _domain(family: Site) -> Iterator[Expr]:
    """Read from the graph, since SymPy would cancel p/p and square sqrt(p) away."""
    problem = family.problem
    functions = [*(problem.F or ()), problem.objective, *(row.g for row in family.rows)]
    functions += [arg for term in problem.terms for arg in term.args]
    roots = [*family.point, *problem.scope.parameters.values()]
    roots += [f.rest for f in functions if f and f.rest]
    roots += [node for term in problem.terms for node in (term.weight, term.delta) if node]
    for node in graph.nodes(roots):
        if node.op in ("add", "mul", "par") or not node.args or node.plain:
            continue
        args = [to_sympy(arg, list(family.x), family.kept) for arg in node.args]
        match node.op:
            case "pow" if not (args[1].is_Integer and args[1] >= 0):
                yield args[0]
            case "abs" | "norm" | "if":
                yield from args
            case name if name in DOMAINS:
                yield from (args[0] - end for end in DOMAINS[name] if end is not None)
            case "tan":
                yield sympy.cos(args[0])
            case "max":
                yield from (a - b for a, b in combinations(args, 2))
            case "huber":
                yield from (args[0] - args[1], args[0] + args[1])


def dual(family: Site, site: Site) -> Iterator[Expr]:
    """The multipliers and the residuals of stationarity, for what is active at `site`."""
    n, terms = site.n, site.problem.terms
    # Stationarity asks for target = Σ μₖ columnₖ. Coordinate n + t sums the weights of term t.
    target = [*-family.F, *[sympy.S.Zero] * len(terms)]
    columns = [
        [*formula.gradient, *[0] * len(terms)]
        for formula, number in zip(family.excesses, site.excesses)
        if not sign(scalar(number.value))
    ]
    for t, (term, here) in enumerate(zip(family.problem.terms, terms)):
        w, args = family.constant(term.weight), [family.expand(arg) for arg in term.args]
        values = [scalar(site.expand(arg).value) for arg in here.args]
        indices = [min(arg.linear) for arg in term.args] if term.is_curved else []
        if term.delta and here.delta:
            side = sign(values[0])
            is_linear = sign(side * values[0] - scalar(site.constant(here.delta))) > 0
            slope = side * family.constant(term.delta) if is_linear else args[0].value
            target[indices[0]] -= w * slope
        elif term.kind == "norm":
            # Squares and cross products say "length w, along t" with no square root.
            y = [target[i] for i in indices]
            yield sum(entry**2 for entry in y) - w**2
            yield from y
            pairs = combinations(zip(y, args), 2)
            yield from (a * other.value - b * one.value for (a, one), (b, other) in pairs)
            for i in indices:
                target[i] = sympy.S.Zero
        else:
            slopes = [arg.gradient for arg in args]
            if term.kind == "abs":
                values, slopes = [values[0], -values[0]], [slopes[0], [-a for a in slopes[0]]]
            target[n + t] = w
            for value, slope in zip(values, slopes):
                if all(sign(value - other) >= 0 for other in values):
                    columns.append([*slope, *(int(k == t) for k in range(len(terms)))])
    supports = [[i for i, entry in enumerate(column) if entry != 0] for column in columns]
    covered = {i for support in supports for i in support}
    yield from (entry for i, entry in enumerate(target) if i not in covered)
    for group in overlapping(supports):
        if rows := sorted({i for k in group for i in supports[k]}):
            block = sympy.Matrix([[columns[k][i] for k in group] for i in rows])
            yield from _in_every_basis(block, sympy.Matrix([target[i] for i in rows]))


def _in_every_basis(columns: Matrix, target: Matrix) -> Iterable[Expr]:
    """The target can leave a face of the columns' cone only where a coordinate of it is zero."""
    if not (columns.free_symbols or target.free_symbols):
        return
    if columns.free_symbols:
        sizes = range(1, min(columns.shape) + 1)
    else:
        rank = len(cones.independent({k: vector(columns.col(k)) for k in range(columns.cols)}))
        sizes = range(rank, rank + 1)
    for size in reversed(sizes):
        if comb(columns.cols, size) > MAX_BASES:
            raise Unsolved("the signs of so many dependent multipliers")
        is_rank = False
        for basis in combinations(range(columns.cols), size):
            N, right = over_a_field(columns[:, list(basis)], target)
            gram = N.transpose() * N
            if (volume := determinant(to_matrix(gram))) != 0:
                is_rank = True
                weights = gram.inv() * N.transpose() * right
                yield from (volume, *to_matrix(weights), *to_matrix(N * weights - right))
        if is_rank:
            return
    yield from target
