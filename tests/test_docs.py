"""The examples in the docs and the docstrings run, and the links lead somewhere."""

import ast
import doctest
import importlib
import re
import shlex
import shutil
from collections import Counter
from pathlib import Path
from types import ModuleType

import pytest

import sparsewlcp as sw
from sparsewlcp import cli

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
# A block of Python or of our commands, and the block of its output if one follows.
EXAMPLE = re.compile(
    r"^```(python\n|sh\n(?=sparsewlcp))(.*?)^```\n(?:\n```text\n(.*?)^```)?",
    re.DOTALL | re.MULTILINE,
)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]
SOURCES = sorted((ROOT / "sparsewlcp").rglob("*.py"))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python\n":
            exec(compile(code, page.name, "exec"), names)
        else:
            assert {cli.main(shlex.split(line)[1:]) for line in code.splitlines()} == {0}
        printed = capsys.readouterr().out
        assert not shown or doctest.OutputChecker().check_output(shown, printed, LOOSELY), printed


@pytest.mark.parametrize(
    "source", [path for path in SOURCES if ">>>" in path.read_text("utf-8")], ids=lambda p: p.stem
)
def test_docstring_examples(source):
    name = ".".join(source.relative_to(ROOT).with_suffix("").parts)
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted > 0 == outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_citation_is_for_this_version():
    assert f"\nversion: {sw.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_each_public_name_is_described_once():
    """By the one row that begins with it, outside the tables of a class's attributes."""
    reference = (ROOT / "docs" / "reference" / "api.md").read_text("utf-8")
    tables = "".join(re.findall(r"^\| name \|.*\n(?:\|.*\n)+", reference, re.MULTILINE))
    cells = " ".join(row.split("|")[1] for row in tables.splitlines())
    described = Counter(re.findall(r"[`.](\w+)[`(]", cells))
    names = {*sw.__all__, *sw.backends.__all__, *sw.gallery.__all__}
    modules = {name for name in names if isinstance(getattr(sw, name, None), ModuleType)}
    returned = {"Equilibrium", "Record", "Result", "Shares", "Status"}  # test_help.py has these
    assert [name for name in names - modules - returned if described[name] != 1] == []


def test_the_command_line_reference_has_every_flag(capsys):
    pages = "reference/command-line.md", "reference/market-files.md", "explanation/paper.md"
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    for command in cli.COMMANDS:
        assert cli.main([command, "--help"]) == 0
        for flag in re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.MULTILINE):
            assert f"`--{flag}" in text or f"`{flag.replace('-', '_')}`" in text


def test_the_manual_quotes_messages_in_their_own_words():
    nodes = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    strings = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    page = (ROOT / "docs" / "reference" / "messages.md").read_text("utf-8")
    quotes = re.findall(r'\| "([^"]+)"', page)
    assert quotes
    assert [quote for quote in quotes if quote not in strings] == []
