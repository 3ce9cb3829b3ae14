"""All principal minors by Schur complements, in batches.

The recursion is that of Tsatsomeros and Li, "A recursive test for P-matrices" (BIT 40, 2000): the
minors without the first index are those of the rest of the matrix, and the minors with it are the
first entry times those of its Schur complement.

A subtree (base, free) stands for the minors on base + T, for every nonempty T within `free`.
"""

from contextlib import closing
from dataclasses import replace

import numpy as np

from verify.minors.question import Finding, Question, Subset, renumbered, subsets_by_size
from verify.minors.schur import Arithmetic, Array, eliminate_first, load
from verify.parallel.executor import Executor

# A task's free indices. It never depends on the workers, and so neither does the witness.
_TASK_ORDER = 20
# Up to this many free indices, exact determinants cost less than setting up arrays.
_PLAIN_ORDER = 4
# Entries in one batch: enough to hide NumPy's overhead, few enough for the processor's cache.
_BATCH_ENTRIES = 2**17


def search_all(question: Question, executor: Executor) -> Finding:
    """Go through all the minors, in memory that does not grow with their number."""
    k = len(question.M)
    count = f"{2**k:,}" if k < 50 else f"2^{k}"
    argument = f"a Schur-complement recursion over all {count} principal minors"
    head = max(0, k - _TASK_ORDER)
    tail = tuple(range(head, k))
    tasks = (
        (question.restricted(base + tail), base, tail)
        for base in subsets_by_size(range(head), smallest=0)
    )
    # Only rationals can be pickled; and as they raise no doubts, none is lost in a worker.
    if head == 0 or not question.rational:
        executor = Executor()
    with closing(executor.map(_run_task, tasks)) as results:
        witness = next(filter(None, results), None)
    return replace(witness, argument=argument) if witness else Finding(None, 1, argument)


def _run_task(task: tuple[Question, Subset, Subset]) -> Finding | None:
    """Test the minor on `base` and its subtree, given the submatrix on base + free."""
    question, base, free = task
    # Once it has freed a large block, glibc stops returning our batches' pages to the system
    # after every step, which doubles the time. The block is never touched.
    np.empty(2**24, np.uint8)
    local = tuple(range(len(question.M)))
    local_base, local_free = local[: len(base)], local[len(base) :]
    witness = question.witness_among([local_base] if base else [], "")
    witness = witness or _search(question, local_base, local_free)
    return witness and renumbered(witness, base + free)


def _search(question: Question, base: Subset, free: Subset) -> Finding | None:
    """Search a subtree whose base has passed the test."""
    if len(free) <= _PLAIN_ORDER:
        return question.witness_among((base + T for T in subsets_by_size(free)), "")
    arithmetic, S = load(question, base, free)
    with np.errstate(all="ignore"):
        mask = _first_unsure(arithmetic, S[..., np.newaxis], np.zeros(1, np.int64), 1)
    if mask is None:
        return None
    unsure = tuple(index for bit, index in enumerate(free) if mask >> bit & 1)
    if witness := question.witness_among([base + unsure], ""):
        return witness
    # A false alarm. Split the subtree by the first index of `unsure` that a subset lacks. No part
    # has all those indices free, so one cause raises one alarm, however many minors it touches.
    # The parts' bases have passed: they are the pivots that led to `unsure`.
    for taken in range(len(unsure) + 1):
        rest = tuple(index for index in free if index not in unsure[: taken + 1])
        if witness := _search(question, base + unsure[:taken], rest):
            return witness
    return None


def _first_unsure(arithmetic: Arithmetic, S: Array, masks: Array, bit: int) -> int | None:
    """The bitset of a minor that the arithmetic cannot pass, or None if it passes them all.

    S[..., n] is the Schur complement of the bitset masks[n], and `bit` stands for its first row.
    """
    unsure = arithmetic.unsure(S[:, 0, 0])
    if unsure.any():
        return int(masks[unsure.argmax()]) | bit
    if S.shape[1] == 1:
        return None
    without, within = S[:, 1:, 1:], eliminate_first(arithmetic, S)
    if 2 * within.size <= _BATCH_ENTRIES:
        both = np.concatenate((without, within), axis=-1)
        return _first_unsure(arithmetic, both, np.concatenate((masks, masks | bit)), 2 * bit)
    return _first_unsure(arithmetic, without, masks, 2 * bit) or _first_unsure(
        arithmetic, within, masks | bit, 2 * bit
    )
