"""Every principal minor that is zero, found by searching again around each one."""

from collections.abc import Iterator

from verify.linear.exact.dense import schur_complement
from verify.minors.decide import find_zero
from verify.minors.question import Matrix, Subset
from verify.parallel.executor import Executor


def all_zeros(M: Matrix, base: Subset, executor: Executor) -> Iterator[Subset]:
    """The subsets that contain `base` and whose minors are zero."""
    stack = [(base, tuple(i for i in range(len(M)) if i not in base))]
    while stack:
        base, free = stack.pop()
        reduced = schur_complement(M, base, free)
        if reduced is None:
            yield base
            stack += [((*base, j), free[k + 1 :]) for k, j in enumerate(free)]
        elif (found := find_zero(reduced[0], executor).subset) is not None:
            zero = tuple(free[k] for k in found)
            # Split the rest by the first index of that subset which they lack.
            stack += [
                (base + zero[:taken], tuple(j for j in free if j not in zero[: taken + 1]))
                for taken in range(len(zero) + 1)
            ]
