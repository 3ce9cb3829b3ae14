"""How to rewrite what is not read."""

from verify.errors import InputError
from verify.formats.assembly import outside

_BY_EIGENVALUES = (
    "for a diagonal matrix write {} of its diagonal; otherwise state a semidefinite approximation "
    "with >> constraints"
)
_ADVICE = {
    "von_neumann_entr": _BY_EIGENVALUES.format("sum(entr(...))"),
    "quantum_rel_entr": _BY_EIGENVALUES.format("sum(rel_entr(...))"),
    "OpRelEntrConeQuad": _BY_EIGENVALUES.format("rel_entr(x, y) <= z"),
    "RelEntrConeQuad": "write rel_entr(x, y) <= z, which it approximates",
    "SuppFuncAtom": "write the support function by duality, as in norm1(y) for the set |x| <= 1",
    "FiniteSet": "write x == values @ z, with a boolean z whose sum is 1",
    "indicator": "put its constraints among the problem's",
    "PartialProblem": "make its variables and constraints the problem's own",
    "atan2": "write atan(y / x), which is the same where x > 0",
    "Prod": "multiply the entries, or take geo_mean",
    "cumprod": "multiply the entries",
}
_OTHERWISE = (
    "write it with other atoms, or state the model as formulas in a verify.CompositeEquation"
)
COMPLEX = "write real and imaginary parts as separate real variables and data"


def refusal(what: str, name: str = "", advice: str = _OTHERWISE) -> InputError:
    return InputError(f"{outside(what)}. Instead, {_ADVICE.get(name, advice)}")
