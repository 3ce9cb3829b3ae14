"""Functions of a parameter between whose zeros a point's active set cannot change.

A guard too many costs only one more test, so each list errs on that side.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import comb

import sympy

from verify.calculus.derivatives import Site
from verify.calculus.exact import Expr, Matrix, determinant, over_a_field, scalar, to_matrix, vector
from verify.calculus.zeros import Unsolved
from verify.convex import projectors
from verify.convex.catalogue import FUNCTIONS
from verify.expression import graph
from verify.expression.sympy_bridge import to_sympy
from verify.scalars.elementary import DOMAINS
from verify.scalars.number import sign
from verify.walk import overlapping

MAX_BASES = 500


def primal(family: Site) -> Iterator[Expr]:
    """The ends of the domain, the constraints' slacks and the distances to the kinks of q."""
    yield from _domain(family)
    yield from (g.value for g in family.excesses)
    for term in family.problem.terms:
        t = [family.expand(arg).value for arg in term.args]
        yield family.constant(term.weight)
        settings = [*map(family.constant, term.settings)]
        yield from (*settings, *term.function.kinks(t, settings))


def _domain(family: Site) -> Iterator[Expr]:
    """Read from the graph, since SymPy would cancel p/p and square sqrt(p) away."""
    problem = family.problem
    functions = [*(problem.F or ()), problem.objective, *(row.g for row in family.rows)]
    functions += [arg for term in problem.terms for arg in term.args]
    roots = [*family.point, *problem.scope.parameters.values()]
    roots += [f.rest for f in functions if f and f.rest]
    roots += [node for term in problem.terms for node in (term.weight, *term.settings)]
    for node in graph.nodes(roots):
        if node.op in ("add", "mul", "par") or not node.args or node.plain:
            continue
        args = [to_sympy(arg, list(family.x), family.kept) for arg in node.args]
        match node.op:
            case "pow" if not (args[1].is_Integer and args[1] >= 0):
                yield args[0]
            case "if":
                yield from args
            case name if name in DOMAINS:
                yield from (args[0] - end for end in DOMAINS[name] if end is not None)
            case "tan":
                yield sympy.cos(args[0])
            case name if name in FUNCTIONS:
                count = len(args) - len(FUNCTIONS[name].settings)
                yield from FUNCTIONS[name].kinks(args[:count], args[count:])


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
        kind, at_site = term.function, [site.expand(arg).value for arg in here.args]
        indices = [min(arg.linear) for arg in term.args] if term.is_curved else []
        if kind.cone(len(args)):
            # Squares and cross products say "length w, along t" with no square root.
            y = [target[i] for i in indices]
            yield sum(entry**2 for entry in y) - w**2
            yield from y
            pairs = combinations(zip(y, args), 2)
            yield from (a * other.value - b * one.value for (a, one), (b, other) in pairs)
            for i in indices:
                target[i] = sympy.S.Zero
        elif term.is_curved:
            signs = [
                sign(scalar(k)) for k in kind.kinks(at_site, [*map(site.constant, here.settings)])
            ]
            settings = [*map(family.constant, term.settings)]
            target[indices[0]] -= w * kind.slope([arg.value for arg in args], settings, signs)
        else:
            forms = [form.items() for form in kind.pieces(len(args)).values()]
            values = [scalar(sum(int(float(a)) * at_site[k] for k, a in form)) for form in forms]
            slopes = [
                [sum(int(float(a)) * args[k].gradient[j] for k, a in form) for j in range(n)]
                for form in forms
            ]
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
        rank = len(projectors.independent({k: vector(columns.col(k)) for k in range(columns.cols)}))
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
