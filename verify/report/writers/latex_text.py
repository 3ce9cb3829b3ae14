"""Any text as ASCII LaTeX that pdflatex sets with the standard fonts and amssymb."""

import re
import unicodedata


def _table(pairs: str, pattern: str) -> dict[str, str]:
    return {pair[0]: pattern % pair[1:] for pair in pairs.split()}


_GREEK = """αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa
λlambda μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma
ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ϱvarrho ϰvarkappa ϖvarpi"""
_MATHEMATICS = """‖| ≤leq ≥geq ≠neq ≈approx ≡equiv ∈in ∉notin ∋ni ⊂subset ⊆subseteq ⊃supset
⊇supseteq ∪cup ∩cap ∖setminus ∅emptyset ∞infty ∂partial ∇nabla ∑sum ∏prod √surd ±pm ∓mp ×times ·cdot
⋅cdot ∘circ ⊥perp ⊤top ⊕oplus ⊗otimes →to ←leftarrow ↔leftrightarrow ↦mapsto ↓downarrow ↑uparrow
⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ⇉rightrightarrows ⟨langle ⟩rangle ∀forall ∃exists ∧wedge ∨vee
¬neg ℓell ∗ast †dagger ≻succ ⪰succeq ∼sim ÷div ⟂perp ⩽leqslant ⩾geqslant ≦leqq ≧geqq"""
_TEXT = r"""\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar
"textquotedbl 'textquotesingle `textasciigrave …dots –textendash —textemdash ‘textquoteleft
’textquoteright “textquotedblleft ”textquotedblright °textdegree §S £pounds €texteuro ½textonehalf
ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi đdj ĐDJ ðdh þth"""
_CHARACTERS = {
    **_table(f"{_GREEK} {_MATHEMATICS}", r"\ensuremath{\%s}"),
    **_table(_TEXT, r"\%s{}"),
    **_table("ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX οo", "%s"),
    **_table("−- ′{}' ″{}''", r"\ensuremath{%s}"),
    **_table("ℝR ℕN ℤZ ℚQ ℂC", r"\ensuremath{\mathbb{%s}}"),
    **{c: f"\\{c}" for c in "#$%&{}"},
    # After a line break these would be read as its options.
    **{c: f"{{{c}}}" for c in "[]*"},
    "_": r"\_\allowbreak{}",
    "/": r"/\allowbreak{}",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        "`'^~=u.\"rHvck",
    )
)
_SCRIPTS = {"<super>": r"\textsuperscript{%s}", "<sub>": r"\textsubscript{%s}", "<font>": "%s"}
_CLUSTER = re.compile(".[\u0300-\u036f]{0,4}", re.DOTALL)
_LONGEST_WORD = 24


def escape(text: str) -> str:
    """A character that the fonts lack is given by its code point, as in [U+4E2D]."""
    pieces, run = [], 0
    for match in _CLUSTER.finditer(text):
        cluster = match[0]
        pieces.append(_cluster(cluster))
        run = 0 if cluster in " _/" else run + 1
        if cluster in "-," and text.startswith(cluster, match.end()):
            pieces.append("{}")  # no ligature
        if run >= _LONGEST_WORD:
            pieces.append("\\allowbreak%\n{}")
            run = _LONGEST_WORD - 6
    return "".join(pieces)


def _cluster(cluster: str) -> str:
    if cluster in _CHARACTERS:
        return _CHARACTERS[cluster]
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if not all(mark in _ACCENTS for mark in marks):
        return "".join(map(_character, cluster))
    markup = _character(base)
    for mark in marks:
        markup = f"\\{_ACCENTS[mark]}{{{markup}}}"
    return markup


def _character(c: str) -> str:
    if c in _CHARACTERS or c.isascii():
        return _CHARACTERS.get(c, c)
    tag, *codes = unicodedata.decomposition(c).split() or [""]
    if tag in _SCRIPTS:
        return _SCRIPTS[tag] % "".join(_character(chr(int(code, 16))) for code in codes)
    return f"{{[}}U+{ord(c):04X}{{]}}\\allowbreak{{}}"
