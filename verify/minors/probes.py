"""A search, in polynomial time, of the likeliest witnesses. Finding none proves nothing."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from verify.minors.question import Finding, Question, Subset
from verify.minors.schur import Arithmetic, Array, eliminate_first, load

_MOST_CONFIRMED = 20_000
_LARGEST_ORDER_FOR_TRIPLES = 400
_DESCENTS = 8


def probe(question: Question) -> Finding | None:
    """Try the minors of order 2 and 3 and some chains of minors. The diagonal has been tested."""
    arithmetic, S = load(question, (), tuple(range(len(question.M))))
    with np.errstate(all="ignore"):
        suspects = chain(
            islice(_small_suspects(arithmetic, S), _MOST_CONFIRMED),
            _descents(S[0]) if question.signed else _leading_suspects(arithmetic, S),
        )
        return question.try_among(suspects, "a search of the likeliest principal minors")


def _small_suspects(arithmetic: Arithmetic, S: Array) -> Iterator[Subset]:
    yield from _unsure_pairs(arithmetic, S)
    k = S.shape[1]
    if k <= _LARGEST_ORDER_FOR_TRIPLES:
        for i in range(k - 2):
            rest = eliminate_first(arithmetic, S[:, i:, i:])
            yield from ((i, i + 1 + j, i + 1 + l) for j, l in _unsure_pairs(arithmetic, rest))


def _unsure_pairs(arithmetic: Arithmetic, S: Array) -> Iterator[Subset]:
    diagonal = S.diagonal(axis1=1, axis2=2)
    pivots: Array = arithmetic.eliminate(
        diagonal[:, :, np.newaxis],
        S,
        S.transpose(0, 2, 1),
        np.broadcast_to(diagonal[:, np.newaxis, :], S.shape),
    )
    return map(tuple, np.argwhere(np.triu(arithmetic.unsure(pivots), 1)).tolist())


def _leading_suspects(arithmetic: Arithmetic, S: Array) -> Iterator[Subset]:
    for size in range(1, S.shape[1] + 1):
        if arithmetic.unsure(S[:, 0, 0]):
            yield tuple(range(size))
            return
        S = eliminate_first(arithmetic, S)


def _descents(M: Array) -> Iterator[Subset]:
    """From a few starts, keep taking the index whose pivot has shrunk most, until one is gone."""
    k = len(M)
    for start in range(0, k, -(-k // _DESCENTS)):
        S, taken = M / M.diagonal()[:, np.newaxis], [start]
        while len(taken) < k:
            i = taken[-1]
            S -= np.outer(S[:, i] / S[i, i], S[i])
            pivots = S.diagonal().copy()
            pivots[taken] = np.inf
            j = int(pivots.argmin())
            if not np.isfinite(pivots[j]):
                break
            taken.append(j)
            if pivots[j] < 1e-10:
                yield tuple(taken)
                break
