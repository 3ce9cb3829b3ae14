"""The examples in the README and the manual."""

import re
import shlex
from pathlib import Path

import pytest

import polyhedra
import verify
from verify.cli import main

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", read(page), re.S | re.M)


def having(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def assert_printed(shown, capsys):
    """A line with only … stands for text that is left out."""
    printed = " ".join("".join(capsys.readouterr()).split())
    for passage in re.split(r"^…$", shown, flags=re.M):
        assert " ".join(passage.split()) in printed


@having("python")
def test_python_examples_run_and_print_the_text_below_them(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    namespace = {"__name__": "example"}
    example = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for code, shown in re.findall(example, read(page), re.S | re.M):
        exec(compile(code, str(page), "exec"), namespace)
        assert_printed(shown, capsys)
    assert len(namespace) > 2


@having("console")
def test_console_examples_print_what_is_shown(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("COLUMNS", "100")
    for block in blocks(page, "console"):
        assert block.startswith("$ ")
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            main(shlex.split(command)[1:])
            assert_printed(shown, capsys)


def test_the_files_that_are_shown_are_real(tmp_path):
    assert blocks("docs/highs.md", "text")[0] in read("examples/dispatch.lp")
    file = tmp_path / "shown.toml"
    file.write_text(blocks("docs/problem-files.md", "toml")[0], encoding="utf-8")
    assert verify.load(file).variables == ("x", "y")


@pytest.mark.parametrize("module", [verify, verify.testing, verify.testing.strategies, polyhedra])
def test_the_reference_has_every_public_name(module):
    directives = re.findall(r"(?:::|:members:) (.*)", read("docs/api.rst"))
    assert set(module.__all__) <= set(re.findall(r"\w+", " ".join(directives)))


def test_the_readme_and_the_site_list_every_page():
    pages = {page.stem for page in ROOT.glob("docs/*.md")} - {"index"}
    in_readme = re.findall(r"\]\((?:docs/)?([\w-]+)\.md\)", read("README.md"))
    assert pages <= {name.lower() for name in in_readme}
    assert pages <= set(" ".join(blocks("docs/index.md", "{toctree}")).split())


def test_the_picture_in_the_readme_is_described_by_the_report_of_its_example(capsys):
    exec(blocks("README.md", "python")[0], {})
    [finding] = re.findall(r"Its finding says: (.*?)\]\(", read("README.md"))
    assert_printed(finding, capsys)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", read(page), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no #{anchor}"
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", read(page))
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "verify" / p).exists())] == []
