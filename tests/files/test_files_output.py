"""Output is whole or absent, and labels in it stay text."""

import csv
import os
import re
import stat
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsewlcp.files.labels import FORMULA, csv_cell
from sparsewlcp.files.output import check_outputs, whole_or_nothing


def write(*paths, error=None):
    with whole_or_nothing(*paths) as drafts:
        for draft in drafts:
            draft.write_text("new")
        if error:
            raise error


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failure_while_writing_leaves_everything_as_it_was(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "a", tmp_path / "folder" / "b", error=KeyboardInterrupt)
    assert contents(tmp_path) == {"a": "old"}


def test_a_failure_among_the_renames_is_undone(tmp_path, monkeypatch):
    def replace(source, target, really=os.replace):
        if target.name == "c":
            raise PermissionError("it is open in a spreadsheet")
        really(source, target)

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        write(tmp_path / "a", tmp_path / "b", tmp_path / "c")
    assert contents(tmp_path) == {"a": "old"}


def test_permissions_and_links_are_those_of_an_ordinary_write(tmp_path):
    ordinary, private, link, fresh = (tmp_path / name for name in "abcd")
    ordinary.touch()
    private.touch(0o600)
    link.symlink_to(private)
    write(link, fresh)
    assert link.is_symlink()
    assert private.read_text() == "new"
    assert stat.S_IMODE(private.stat().st_mode) == 0o600
    assert fresh.stat().st_mode == ordinary.stat().st_mode


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (".", "not a regular file"),
        ("missing/x", "no such folder"),
        ("input/x", "not a folder"),
        ("input", "an input"),
        ("link", "an input"),
        ("new", "the folder for"),
        ("x" * 300, "too long"),
    ],
)
def test_bad_paths_are_refused(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    Path("input").touch()
    Path("link").symlink_to("input")
    with pytest.raises((ValueError, OSError), match=cause):
        check_outputs([Path(name)], inputs=[Path("input")], new_folder=Path("new"))
    assert sorted(os.listdir()) == ["input", "link"]


@pytest.mark.parametrize(
    "label", ["0120735", "NA", "-5", "+1.5e3", "-", "'tis", "[red]", "$x$", "é"]
)
def test_ordinary_labels_are_untouched(label):
    assert csv_cell(label) == label


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "'=1"])
def test_formulas_get_an_apostrophe(label):
    assert next(csv.reader([csv_cell(label)])) == ["'" + label]


@given(st.text("'=+-@ \t\r\n\",;1.a\x1b", min_size=1, max_size=6))
def test_the_escape_can_be_undone(label):
    (cell,) = next(csv.reader([csv_cell(label)]))
    assert (re.sub("^'", "", cell) if FORMULA.match(cell) else cell) == label
