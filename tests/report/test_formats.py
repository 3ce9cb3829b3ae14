"""Each format keeps text as text, and is well formed."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

import verify
from tests import cases
from tests.report.samples import AWKWARD, Page, audited, named
from verify.report import FORMATS, blocks, render
from verify.report.writers import latex, markdown
from verify.report.writers.formulas import typeset
from verify.report.writers.latex_text import escape
from verify.report.writers.lattice import layout

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
ANSI = re.compile(r"\x1b\[[\d;]*m")


def from_markdown(text):
    return Page(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text))


def compiled(source, folder):
    (folder / "report.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "report.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    log = (folder / "report.log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    assert "Missing character" not in log
    return log


@pytest.mark.parametrize("name", AWKWARD)
def test_names_stay_text(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    result, plain = named(name), named("plain")
    assert name in result.report()
    for format, read in (("html", Page), ("markdown", from_markdown)):
        page, reference = read(result.report(format)), read(plain.report(format))
        assert page.tags == reference.tags
        assert page.text.count(name) == reference.text.count("plain") > 10


@pytest.mark.parametrize("name", [*AWKWARD, "- a", "+ a", "2) a", "---", "> a", "    a", "==="])
def test_markdown_blocks_that_open_with_a_name(name):
    listing = f"```\n{name}\n````"
    page = from_markdown(markdown.write([blocks.Paragraph(name), blocks.Listing(listing)]))
    assert page.tags == ["p", "pre", "code"]
    assert page.text == f"{name}\n{listing}\n\n"


@pytest.mark.parametrize("format", FORMATS)
def test_control_characters_do_not_act(format):
    name = "a\x1b[2J\x9b\r\n\x07\x00\u202e\u2028\ud800b"
    result = named("plain")
    text = replace(result, name=name, active=[name], x={name: 1.0}, notes=[name]).report(format)
    assert text.replace("\n", "").isprintable()
    assert text.count("x1b") >= 4


@pytest.mark.parametrize("width", [40, 60, 80, 120])
def test_text_fits_the_terminal_with_and_without_colour(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    results = [replace(audited(case), file=case) for case in ("kojima_shindo", "hs013", "hs007")]
    plain, coloured = (render(results, "text", colour=colour) for colour in (False, True))
    assert max(map(len, plain.splitlines())) <= width
    assert "\x1b" not in plain
    assert coloured != plain == ANSI.sub("", coloured)


def test_text_needs_no_heavy_library():
    script = """
import sys
from verify.auditing.result import CHECKS, Check, Result
str(Result("polyhedral", dict.fromkeys(CHECKS, Check("holds", "So.", "exact")), ("solution",)))
print(*{"jinja2", "matplotlib", "numpy", "sympy"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""


def test_html_is_self_contained_and_repeatable():
    result = audited("kojima_shindo")
    result = replace(result, details=replace(result.details, residuals=[1e-2, 1e-5, 1e-11, 0.0]))
    html = result.report("html")
    page = Page(html)
    assert {"mtable", "msqrt", "circle", "rect"} <= set(page.tags)
    assert page.tags.count("svg") == 2
    assert ">zero</text>" in html
    assert not {"script", "link", "img"} & set(page.tags)
    assert all(value.startswith("#") for key, value in page.attributes if key.endswith("href"))
    assert "://" not in html
    assert html == result.report("html")


def test_a_notebook_gets_a_fragment_with_scoped_style():
    html = audited("hs007")._repr_html_()
    assert not {"html", "head", "body"} & set(Page(html).tags)
    (style,) = re.findall("<style.*?>(.*?)</style>", html, re.DOTALL)
    rules = re.findall(r"^\s*([^@/\s}].*?) \{", style, re.MULTILINE)
    assert rules
    assert all(part.strip().startswith(".ge-verify") for rule in rules for part in rule.split(","))


def test_a_notebook_folds_away_what_follows_the_findings():
    result = audited("lasso_duplicate_column")
    shown, folded = result._repr_html_().split("<details>", 1)
    assert "<h2>Findings" in shown and "<h2>Checks" in folded
    assert folded.count("</details>") == folded.count("<details>") + 1
    assert "<details>" not in result.report("html").split("<h2>Checks")[0]


def test_the_lattice_has_a_sign_for_each_face_and_a_line_for_each_facet():
    result = audited("pyramid_singular_facet")
    html = result.report("html")
    drawn = re.findall(r'class="gv-sign"[^>]*>(.)<', html)
    signs = [{1: "+", 0: "0", -1: "−"}[face.sign] for face in result.details.face_signs]
    assert sorted(drawn) == sorted(signs)
    assert Page(html).tags.count("line") == 4 + 8 + 4


def test_both_sides_of_a_kink_get_a_row():
    faces = [blocks.Face(frozenset(tight), 1, 1, tight) for tight in ("", "a")]
    assert len(layout(faces).edges) == 1


def test_a_large_lattice_is_summarised():
    M = [[-1 if i == j == 0 else int(i == j) for j in range(6)] for i in range(6)]
    page = Page(verify.audit(verify.lcp(M, [0] * 6), [0] * 6, time_limit=None).report("html"))
    assert "K has 64 faces, and det ZᵀAZ is positive on 32, negative on 32." in page.text
    assert "svg" not in page.tags


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2 - sqrt(6)/2", r"-2 - \frac{\sqrt{6}}{2}"),
        ("-(1 + 2)/3", r"-\frac{1 + 2}{3}"),
        ("1 - (2 - 3)", r"1 - \left(2 - 3\right)"),
        ("(1/2)**3*2**(1/3)", r"{\left(\frac{1}{2}\right)}^{3} \cdot {2}^{\frac{1}{3}}"),
        ("(-2)**2", r"{\left(-2\right)}^{2}"),
        ("-2**2", "-{2}^{2}"),
        ("1.50e-07", r"1.50 \cdot {10}^{-7}"),
        ("2*lambda", r"2\,\textit{lambda}"),
        ("x # y", None),
        ("p[1]", None),
        ("a b", None),
        ("(" * 90, None),
    ],
)
def test_formulas_keep_their_meaning(text, expected):
    assert typeset(text, latex.LATEX) == expected


def test_latex_spells_out_every_character():
    expected = r"\textless{}script\textgreater{}\_\allowbreak{}\&\%\textbar{}"
    assert expected in named("<script>_&%|").report("latex")
    assert (
        escape("λᵀ中é") == r"\ensuremath{\lambda}\textsuperscript{T}{[}U+4E2D{]}\allowbreak{}\'{e}"
    )


@needs_latex
def test_latex_compiles_with_any_name(tmp_path):
    ranges = [(0x20, 0x530), (0x1D00, 0x2400), (0x1D400, 0x1D800)]
    characters = "".join(chr(code) for start, end in ranges for code in range(start, end))
    everything = replace(named("plain"), notes=[characters])
    compiled(render([*map(named, AWKWARD), everything], "latex"), tmp_path)


@needs_latex
@pytest.mark.parametrize("options", ["", "[twocolumn]"])
def test_latex_goes_into_a_paper(options, tmp_path):
    results = [audited(name) for name in cases.NAMES]
    results += [replace(results[0], file="/long/folder_name" * k + "/a.toml") for k in range(8)]
    source = render(results, "latex").replace("{article}", f"{options}{{article}}")
    log = compiled(source, tmp_path)
    assert options or "Overfull" not in log
