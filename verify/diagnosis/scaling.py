"""Variables and rows whose size defeats a solver's tolerances, which are absolute."""

from typing import Any

import numpy as np
from scipy import sparse as sp
from scipy.sparse.csgraph import connected_components

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import row_sizes
from verify.model.floats import Sample
from verify.model.system import Role

# Solvers accept errors of 1e-6 to 1e-9. A tiny term is lost in those, and the rounding of a
# huge one exceeds them.
_TINY, _HUGE = 1e-6, 1e7
_GRADUAL = 1e3


@np.errstate(all="ignore")
def badly_scaled(sample: Sample, units: Floats) -> tuple[dict[str, float], dict[str, float]]:
    """The sizes of such variables, and of the largest terms of such rows, by name."""
    system, sizes = sample.floats.system, np.abs(sample.x)
    is_fading = (units <= _TINY) & _has_ordinary_neighbours(sample.J, units)
    is_bad = (sizes >= _HUGE) | ((units <= _TINY) & ~is_fading)
    variables = {
        system.names[j]: float(sizes[j] if sizes[j] >= _HUGE else units[j])
        for j in np.flatnonzero(is_bad[: system.n]).tolist()
    }
    assumed = np.where(is_fading, 1, units)
    terms = row_sizes(sample.J, assumed)
    # A gradient that happens to vanish here says nothing of the row's scale.
    if (terms <= _TINY).any() and (nearby := sample.floats.within_domain(sample.x + units / 3, 1)):
        terms = np.maximum(terms, row_sizes(nearby.J, assumed))
    actual = row_sizes(sample.J, sizes)
    is_bad = (actual >= _HUGE) | ((terms > 0) & (terms <= _TINY))
    rows = {
        system.rows[i].name: float(actual[i] if actual[i] >= _HUGE else terms[i])
        for i in np.flatnonzero(is_bad).tolist()
        if system.rows[i].role == Role.CONSTRAINT and not _is_plain_bound(sample.J, i)
    }
    return variables, rows


def _is_plain_bound(J: Any, i: int) -> bool:
    entries = J.data[J.indptr[i] : J.indptr[i + 1]]
    return len(entries) == 1 and abs(entries[0]) == 1


def _has_ordinary_neighbours(J: Any, units: Floats) -> Any:
    """Which unknowns are linked by rows, in gradual steps, to one of ordinary size. A state that
    decays to nothing is such an unknown, and no choice of units would help it."""
    entries = J.tocoo()
    order = np.lexsort((units[entries.col], entries.row))
    rows, columns = entries.row[order], entries.col[order]
    is_link = (rows[1:] == rows[:-1]) & (units[columns[1:]] <= _GRADUAL * units[columns[:-1]])
    links = np.ones(is_link.sum()), (columns[1:][is_link], columns[:-1][is_link])
    _, groups = connected_components(sp.coo_array(links, shape=(len(units),) * 2), directed=False)
    return np.isin(groups, groups[units > _GRADUAL * _TINY])
