"""The Newton matrix that a witness means by a face."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain, combinations, product
from typing import Any, NamedTuple

from verify.arithmetic.scalars import ONE, Scalar, sign
from verify.arithmetic.sparse import Matrix, Vector, combination, dot, sparse, times
from verify.certificate.cone import Cone
from verify.certificate.cones import CONES
from verify.certificate.critical import Form
from verify.certificate.faces import Face
from verify.certificate.linear import kernel
from verify.certificate.outcome import require
from verify.certificate.point import exactly
from verify.certificate.statement import number
from verify.certificate.vertex import ConeWithVertex, plus, reflection


class Piece(NamedTuple):
    """The matrix has the sign of det ZᵀAZ, where the held and the `tight` forms vanish."""

    face: Face
    A: Matrix
    tight: list[Form]


def pieces(cone: Cone, stated: Mapping[str, Any], u: Vector | None = None) -> Iterator[Piece]:
    """One piece, unless rows share a name: then one for each way to read it."""
    critical, conic = cone.critical, stated["cone"]
    names = [form.name for form in critical.weak] + [each.name for each in critical.vertices]
    listed = [*stated["tight"], *stated["released"], *([conic["name"]] if conic else [])]
    # Where an enclosure cannot tell whether a row is weakly active, the audit holds it tight.
    is_enclosed = critical.point.side is not exactly
    unlisted = [name for name in names if is_enclosed and name not in listed]
    listed += unlisted
    is_split = set(listed) == set(names) and Counter(listed) <= Counter(names)
    require(is_split, "the witness's face does not list the weakly active rows")
    places: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        places.setdefault(name, []).append(k)
    counts = Counter([*stated["tight"], *unlisted])
    choices = (combinations(places[name], n) for name, n in counts.items())
    is_any = False
    for chosen in (set(chain(*choice)) for choice in product(*choices)):
        face = frozenset(k for k in chosen if k < len(critical.weak))
        if face in cone.faces and cone.faces.is_met(face):
            A, tight, is_any = cone.A, cone.faces.tight(face), True
            for k, vertex in enumerate(critical.vertices, len(critical.weak)):
                tight += vertex.forms if k in chosen else []
            if conic:
                require(isinstance(cone, ConeWithVertex), "no cone is at its vertex")
                assert isinstance(cone, ConeWithVertex)
                require(cone.coordinates[0].name == conic["name"], "another cone is at its vertex")
                A, more = _along_ray(cone, conic, u)
                tight += more
            yield Piece(face, A, tight)
    require(is_any, "no face of K holds exactly the witness's rows")


def _along_ray(
    cone: ConeWithVertex, stated: Mapping[str, Any], u: Vector | None
) -> tuple[Matrix, list[Form]]:
    rows, forms, name = cone.critical.rows, cone.coordinates, stated["name"]
    p, θ, m = [*map(number, stated["ray"])], number(stated["theta"]), len(forms)
    require(sign(θ) >= 0 >= sign(θ - 1), "θ is not between 0 and 1")
    for each in (each for each in cone.critical.point.problem.cones if each.name == name):
        require(len(p) == len(each.args), "the ray has the wrong length")
        p = [-dot(rows.in_G(form.weights), dict(zip(each.args, p))) for form in forms]
        # For a matrix, θ depends on a basis, so the direction has to say which is meant.
        if u is not None and 0 < sign(θ) == sign(1 - θ):
            θ = _theta_of(cone, u) or θ
    is_ray = len(p) == m and sign(p[0]) > 0 and CONES["second_order"].side(p) == 0
    require(is_ray, "the ray is not on the cone's boundary")
    normals = [times(reflection(m), sparse(p))] if sign(θ) else kernel([sparse(p)], m)
    weights = [form.weights for form in forms]
    tight = [rows.form(name, name, combination(normal, weights)) for normal in normals]
    return plus(cone.A, ONE - ONE / θ, cone.R_in_x) if sign(θ) else cone.A, tight


def _theta_of(cone: ConeWithVertex, u: Vector) -> Scalar | None:
    curvature, depth = dot(u, times(cone.A, u)), dot(u, times(cone.R_in_x, u))
    return depth / (depth + curvature) if sign(depth) < 0 and sign(curvature) < 0 else None
