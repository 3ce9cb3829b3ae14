"""One file for each check: its key, when it applies, how it decides, and its advice."""

from verify.regularity.checks import (
    face_regularity,
    isolated_calmness,
    lipschitz_stability,
    nondegeneracy,
    robinson_cq,
    scd_regularity,
    solution,
    sosc,
    ssosc,
    strict_complementarity,
    strong_regularity,
    unique_multiplier,
)

# In the order of results and reports.
DEFINITIONS = {
    module.CHECK.key: module.CHECK
    for module in (
        solution,
        nondegeneracy,
        robinson_cq,
        unique_multiplier,
        strict_complementarity,
        face_regularity,
        scd_regularity,
        isolated_calmness,
        lipschitz_stability,
        strong_regularity,
        sosc,
        ssosc,
    )
}
