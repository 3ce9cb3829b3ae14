"""Numerical evidence on uniqueness, where the kernel's rules leave it open."""

from contextlib import suppress
from fractions import Fraction

from verify.errors import NotSmooth, Undecided
from verify.kernel.prover import Prover
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Witness
from verify.kernel.statement import Statement
from verify.linear.sparse import Vector


class Uniqueness:
    """For the successive accounts of one solution, which share one numerical search."""

    def __init__(self) -> None:
        self._searched: list[int] | None = None
        self._has_searched = False

    def moving(self, prover: Prover, known: Statement | None) -> list[str] | None:
        """The variables in which other solutions seem to differ. `known` is what a rule says."""
        analysis, system, calm = prover.analysis, prover.point.system, None
        with suppress(Undecided):
            calm = prover.state("isolated_calmness").value
        is_settled = known and (known.is_proved or not known.value or known.rule != "lines")
        if is_settled or system.is_first_order or prover.account.obstacle or (calm and calm.holds):
            return None
        found = self._search(analysis, _direction(analysis, calm.witness if calm else None))
        # Without a verdict on calmness, a failed search on two faces of many says too little.
        is_telling = calm or not (analysis.active.weak or system.cones)
        if not found and (found is None or not is_telling):
            return None
        names = {*(known.value if known else ()), *(system.names[j] for j in found)}
        return [name for name in system.names if name in names]

    def _search(self, analysis: Analysis, direction: Vector) -> list[int] | None:
        from verify.diagnosis.second_solution import Neighbourhood

        if not self._has_searched:
            self._has_searched = True
            with suppress(Undecided, NotSmooth):
                self._searched = Neighbourhood(analysis.active).moving(direction)
        return self._searched


def _direction(analysis: Analysis, witness: Witness | None) -> Vector:
    """The witness, read back from its text. An irrational entry counts as 1: it only starts a
    search."""
    written, direction = (witness or {}).get("direction", {}), Vector()
    for j, name in enumerate(analysis.system.names):
        if name in written:
            direction[j] = 1.0
            with suppress(ValueError, OverflowError):
                direction[j] = float(Fraction(written[name]))
    return direction
