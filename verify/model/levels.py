"""Where the k-th largest value exceeds the next, any threshold between the two serves. The lifted
solution would then not be unique, although x may be. So a chart holds it at a fixed *level*."""

from collections.abc import Iterable, Iterator, Sequence

from verify.convex.kind import Extended
from verify.model.lifting import lift
from verify.model.system import System
from verify.model.terms import Term
from verify.model.writing import Levels, constants_of, evaluate
from verify.scalars.number import Scalar, ball, is_proved_positive, midpoint, to_float
from verify.scalars.reading import rational


def _gaps(
    terms: Iterable[Term], x: Sequence[Scalar], smooth: System
) -> Iterator[tuple[tuple[str, int], Scalar, Scalar]]:
    z: list[Scalar] = []
    for term in terms:
        if isinstance(kind := term.function, Extended):
            count, cuts = kind.cuts(constants_of(term.args, term.settings))
            if cuts:
                # The arguments may hold the unknowns of nested kinks.
                z = z or lift(smooth, [*map(ball, x)], ball)
                t = evaluate(term.args[:count], z, smooth.powers, ball, term.name)
                values = kind.ordered(t)
                yield from (((term.name, k), values[k - 1], values[k]) for k in cuts)


def levels_at(
    terms: Iterable[Term], x: Sequence[Scalar], smooth: System, tolerance: float = 0
) -> Levels:
    """A short number near the middle of each gap that is wider than the tolerance."""
    levels = {}
    for key, above, below in _gaps(terms, x, smooth):
        high, low = to_float(above), to_float(below)
        if not is_proved_positive(above - below):
            continue
        if high - low > max(tolerance, 1e-12 * abs(high)):
            shortened = (float(f"{(high + low) / 2:.{digits}e}") for digits in range(17))
            levels[key] = rational(
                next(s for s in shortened if abs(2 * s - high - low) < (high - low) / 4)
            )
        elif not tolerance:
            levels[key] = midpoint((above + below) / 2)
    return levels


def crossed(
    terms: Iterable[Term], x: Sequence[Scalar], smooth: System, levels: Levels
) -> str | None:
    """The name of a term whose level is not proved to lie strictly within its gap."""
    for key, above, below in _gaps(terms, x, smooth) if levels else ():
        if key in levels and not all(
            map(is_proved_positive, (above - levels[key], levels[key] - below))
        ):
            return key[0]
    return None
