"""The order of work: split the matrix, try what is cheap on every block, then enumerate."""

from verify.errors import InputError
from verify.minors.question import (
    Finding,
    Matrix,
    Question,
    Subset,
    renumbered,
    subsets_by_size,
)
from verify.parallel.executor import Executor
from verify.scalars.number import is_zero, midpoint

# Up to this order, taking every determinant is quicker than importing NumPy.
_SMALL = 6
_IN_PROCESS = Executor()


def find_nonpositive(M: Matrix, executor: Executor = _IN_PROCESS) -> Finding:
    """Find a principal minor that is zero or negative, or prove that M is a P-matrix.

    Raises Undecided if the entries are not known well enough for either.
    """
    return _decide(Question(_square(M), signed=True), executor)


def find_zero(M: Matrix, executor: Executor = _IN_PROCESS) -> Finding:
    """Find a principal minor that is zero, or prove that there is none.

    Raises Undecided if the entries are not known well enough for either.
    """
    return _decide(Question(_square(M), signed=False), executor)


def _square(M: Matrix) -> Matrix:
    if any(len(row) != len(M) for row in M):
        raise InputError("principal minors need a square matrix")
    return [[midpoint(x) if isinstance(x, int | float) else x for x in row] for row in M]


def _decide(question: Question, executor: Executor) -> Finding:
    k = len(question.M)
    if k == 0:
        return Finding(None, 1, "the reduced matrix is empty")
    diagonal = ((i,) for i in range(k))
    if witness := question.witness_among(diagonal, "a diagonal entry of the reduced matrix"):
        return witness

    # Each principal minor is a product of principal minors of the blocks.
    blocks = sorted(_strong_components(question.M), key=len)
    subject = "the reduced matrix" if len(blocks) == 1 else "the block"
    findings: dict[Subset, Finding] = {}
    for block in blocks:
        if finding := _without_recursion(question.restricted(block), subject):
            if finding.subset is not None:
                return renumbered(finding, block)
            findings[block] = finding
    for block in blocks:
        if block not in findings:
            from verify.minors.recursion import search_all

            findings[block] = search_all(question.restricted(block), executor)
            if findings[block].subset is not None:
                return renumbered(findings[block], block)
    question.raise_doubts()

    argument = findings[blocks[-1]].argument
    if len(blocks[-1]) == 1:
        kind = "positive" if question.signed else "nonzero"
        argument = f"the reduced matrix is triangular, up to order, with {kind} diagonal"
    elif len(blocks) > 1:
        argument = f"the reduced matrix splits into {len(blocks)} blocks (the largest: {argument})"
    return Finding(None, 1, argument)


def _without_recursion(question: Question, subject: str) -> Finding | None:
    """Settle a block, whose diagonal has been tested, if that can be done at once."""
    k = len(question.M)
    if k <= _SMALL:
        argument = f"an enumeration of all {2**k} principal minors"
        witness = question.witness_among(subsets_by_size(range(k), smallest=2), argument)
        return witness or Finding(None, 1, argument)

    from verify.minors.probes import probe
    from verify.minors.shortcuts import decide_by_curvature, shortcut

    return (
        shortcut(question.M, subject)
        or probe(question)
        or decide_by_curvature(question.M, question.signed, subject)
        or question.try_among([tuple(range(k))], f"the determinant of {subject}")
    )


def _strong_components(M: Matrix) -> list[Subset]:
    """Of the graph of the entries that may be nonzero, by transitive closure on bitsets."""
    reach = [
        sum(1 << j for j, entry in enumerate(row) if i == j or not is_zero(entry))
        for i, row in enumerate(M)
    ]
    for j in range(len(M)):
        bit, onward = 1 << j, reach[j]
        reach = [targets | onward if targets & bit else targets for targets in reach]
    # Every vertex reaches itself, so two reach each other exactly when they reach the same set.
    components: dict[int, list[int]] = {}
    for i, targets in enumerate(reach):
        components.setdefault(targets, []).append(i)
    return [tuple(component) for component in components.values()]
