"""The paper's claims in its order, those about branches, and every wrong variant, by id."""

from verify.claims import approximation, branches, convergence, faces, projection, proximal, scd
from verify.claims.variants import variants

_ORDER = """
lemma-2.1 theorem-2.1 proposition-3.1 theorem-3.1 lemma-4.1 proposition-4.1 proposition-4.2
proposition-4.3 theorem-4.1 lemma-5.1 lemma-5.2 proposition-5.1 corollary-5.1 lemma-5.3
corollary-5.2 lemma-5.4 lemma-5.5 proposition-5.2 theorem-5.1
"""
_MODULES = (approximation, convergence, faces, projection, proximal, scd)
_BY_ID = {claim.id: claim for module in _MODULES for claim in module.CLAIMS}

CLAIMS = {id: _BY_ID[id] for id in _ORDER.split()} | {claim.id: claim for claim in branches.CLAIMS}
VARIANTS = {variant.id: variant for variant in (*variants(CLAIMS), *branches.VARIANTS)}
