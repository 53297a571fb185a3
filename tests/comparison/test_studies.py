"""Studies of several problems and methods, and what they are written and drawn as."""

import csv
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from io import BytesIO

import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.backends import GMRES
from sparsewlcp.cli import main
from sparsewlcp.comparison import Comparison, Trial
from sparsewlcp.comparison.study import Study

PROBLEM = sw.gallery.obstacle(4, weighted=True)
AWKWARD = ["[a]_b%c&d#{e}", "*$x^2$~\\input", "=1+1", "_q<>|\"'`--!`", "naïve ß ą 市場 α"]


def plan(subject, sizes=None, backends=None, methods=None):
    return Study(subject, sizes, backends, methods, None)


def row(problem, backend, seconds, n=10, **fields):
    status = "solved" if seconds else "stalled"
    return Trial(n, backend, status, problem=problem, seconds=seconds or 1e-9, **fields)


class Damped:
    def iterates(self, task):
        x, s = task.interior_point()
        while True:
            yield sw.Iterate(x, s)
            dx, ds = task.factor(x, s).solve(task.w - x * s)
            x, s = x + dx / 2, s + ds / 2


class Unpicklable(sw.backends.SuperLU):
    def __reduce__(self):
        raise ValueError("not today")


def test_problems_by_methods_by_backends():
    methods = {"ours": "long-step", "mine": Damped(), "pivots": "lemke"}
    backends = {"ilu": GMRES("ilu"), "odd": Unpicklable()}
    problems = {"small": PROBLEM, "boxed": sw.Problem([[2]], -1, upper=9)}
    table = sw.compare(problems, methods=methods, backends=backends, repeats=2).table()
    assert len(table) == 12
    assert set(table.query("backend == 'odd'").status) == {"failed"}
    table = table.query("backend == 'ilu'").set_index(["problem", "method"])
    assert list(table.status) == [
        "solved",
        "solved",
        "unsuitable",
        "solved",
        "unsuitable",
        "solved",
    ]
    mine, direct = table.loc["small", "mine"], PROBLEM.solve(method=Damped(), backend=GMRES("ilu"))
    assert (mine.iterations, mine.factorisations) == (direct.iterations, len(direct.systems))
    assert (mine.preconditioner, mine.repeats) == ("ilu", 2)


def test_repeats_are_so_many_and_waiting_is_no_cpu_time(tmp_path):
    class Sleepy(Damped):
        def iterates(self, task):
            import time

            with (tmp_path / "calls").open("a") as calls:
                time.sleep([0.5, 2, 0.5][calls.tell()])
                calls.write(".")
            return super().iterates(task)

    (trial,) = sw.compare(PROBLEM, methods=[Sleepy()], backends="dense", repeats=3).rows
    assert ((tmp_path / "calls").read_text(), trial.method) == ("...", "Sleepy")
    assert trial.cpu_seconds < trial.seconds
    assert trial.seconds * (1 + trial.spread) >= 2 > trial.seconds >= 0.5


def test_a_folder_gives_its_problems_and_markets(tmp_path, capsys):
    sw.write_problem(tmp_path / "a.mtx", PROBLEM)
    sw.write_problem(tmp_path / "a.npz", PROBLEM)
    (tmp_path / "broken.mat").write_text("no matrix")
    (tmp_path / "market.csv").write_text("buyer,good,value\na,x,2\na,y,1\nb,y,2\n")
    (tmp_path / "notes.txt").write_text("1 2\n3 4\n")
    (tmp_path / "._a.npz").touch()
    out, profile = tmp_path / "rows.csv", tmp_path / "profile.svg"
    flags = [
        "--backend=superlu:ordering=mmd",
        "--repeats=1",
        f"--out={out}",
        f"--out={tmp_path / 'rows.tex'}",
        f"--profile={profile}",
    ]
    assert main(["compare", str(tmp_path), *flags]) == 1
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(each["problem"], each["status"]) for each in rows] == [
        ("a.mtx", "solved"),
        ("a.npz", "solved"),
        ("broken.mat", "failed"),
        ("market.csv", "solved"),
    ]
    errors = capsys.readouterr().err
    assert "[4/4] market.csv, n = 7, long-step, superlu:ordering=mmd: solved" in errors
    assert "no backend solved broken.mat" in errors
    assert "<svg" in profile.read_text()
    assert "broken.mat" in (tmp_path / "rows.tex").read_text()
    assert len(plan(tmp_path).cases) == 4  # and not the table of this study
    assert main(["compare", str(tmp_path), f"--out={tmp_path / 'market.csv'}"]) == 2


def test_no_two_things_share_a_label(tmp_path):
    files = [tmp_path / folder / "p.npz" for folder in "ab"]
    for file in files:
        file.parent.mkdir()
        sw.write_problem(file, PROBLEM)
    study = plan(
        [PROBLEM, PROBLEM, *files, "obstacle"],
        sizes=[9, 16],
        backends=["cg", "cg", GMRES(), GMRES("ilu", restart=5)],
        methods=[sw.CorrectorPredictor(0.1), sw.CorrectorPredictor(0.2), Damped(), Damped()],
    )
    names = ["problem", "problem (2)", *map(str, files), "obstacle", "obstacle"]
    assert [case.name for case in study.cases] == names
    assert [*study.backends] == ["cg", "cg (2)", "gmres", "gmres:preconditioner=ilu:restart=5"]
    assert [*study.methods][1:] == ["corrector-predictor:theta=0.2", "Damped", "Damped (2)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject": []}, "subject must not be empty"),
        ({"subject": [PROBLEM, "nowhere.npz"]}, "neither a file"),
        ({"subject": [[2, 1], [1, 2]]}, "it has a list"),
        ({"methods": ["long-step", "newton"]}, "unknown method 'newton'"),
        ({"methods": ["lemke"], "method": "lemke"}, "not both"),
        ({"backends": {"mine": "cg:tol=2"}}, "between 0 and 1"),
        ({"repeats": 0}, "repeats must be 1 or more"),
    ],
)
def test_a_mistake_is_found_before_the_first_solve(options, message, monkeypatch):
    monkeypatch.delattr("sparsewlcp.comparison.study.measure_isolated")
    with pytest.raises((TypeError, ValueError), match=message):
        sw.compare(**{"subject": PROBLEM} | options)


def test_a_backend_of_ones_own_keeps_its_name_unless_that_is_shared():
    @dataclass(frozen=True)
    class Mine(sw.backends.Dense):
        drop: float = 0.0
        name = "mine"

    assert [*plan({1: PROBLEM}.values(), backends=[Mine(0.1), "cg"]).backends] == ["mine", "cg"]
    assert [*plan(PROBLEM, backends=[Mine(), Mine(0.1)]).backends] == ["mine", "mine:drop=0.1"]


def test_a_row_names_every_preconditioner_that_ran():
    mesh = sw.gallery.obstacle(25, weighted=True)
    first = mesh.solve(backend="cg:max_iter=2", method="long-step").systems[0]
    assert (set(first.given_up), first.preconditioner) == (
        {"jacobi", "approximate-cholesky"},
        "ilu",
    )
    (trial,) = sw.compare(mesh, backends="cg:max_iter=2", repeats=1).rows
    assert trial.preconditioner == "jacobi+approximate-cholesky+ilu"


def test_a_row_does_not_credit_a_backend_with_the_factors_of_a_certificate():
    D = np.diff(np.eye(30), axis=0)
    (trial,) = sw.compare(sw.Problem(D.T @ D, -1), backends="gmres:preconditioner=jacobi").rows
    assert (trial.status, trial.ran, trial.factor_size) == ("infeasible", "gmres", 30)


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"has no file that ends in \.mat"):
        sw.compare(tmp_path)


def test_ctrl_c_keeps_the_finished_rows(tmp_path):
    flags = ["--sizes=9,1e6", "--backend=superlu", "--method=full-newton", "--out=rows.csv"]
    with subprocess.Popen(
        [sys.executable, "-m", "sparsewlcp", "compare", "weighted-obstacle", *flags],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert command.stderr.readline().startswith("[1/2]")
        os.killpg(command.pid, signal.SIGINT)
        out, errors = command.communicate(timeout=60)
    assert (command.returncode, "Traceback" in errors) == (1, False)
    assert "interrupted, with 1 of 2 rows finished" in errors
    assert "solved" in out
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 2


def test_ctrl_c_in_python_returns_the_rows_with_a_warning(monkeypatch, capsys):
    def measure(blank, *_):
        if blank.backend == "cg":
            raise KeyboardInterrupt
        return blank

    monkeypatch.setattr("sparsewlcp.comparison.study.measure_isolated", measure)
    for verbose in False, True:
        with pytest.warns(UserWarning, match="1 of 3 rows"):
            study = sw.compare(PROBLEM, backends=["dense", "cg", "gmres"], verbose=verbose)
        assert ([each.backend for each in study.rows], study.complete) == (["dense"], False)
        assert capsys.readouterr().out.count("\n") == verbose


def shares(figure, taus):
    """The height of each step curve at these ratios."""
    return {
        line.get_label(): line.get_ydata()[
            line.get_xdata().searchsorted(taus, "right") - 1
        ].tolist()
        for line in figure.axes[0].lines
    }


def test_the_profile_follows_dolan_and_more():
    times = {"p": (1, 2), "q": (6, 2), "r": (None, 5), "s": (None, None)}
    rows = [row(p, b, t) for p, pair in times.items() for b, t in zip("AB", pair, strict=True)]
    figure = Comparison((*rows, row("cut short", "A", 1)), complete=False).profile()
    assert shares(figure, [1, 1.9, 2, 3, 1e9]) == {
        "A": [0.25, 0.25, 0.25, 0.5, 0.5],
        "B": [0.5, 0.5, 0.75, 0.75, 0.75],
    }


def test_a_profile_of_counts_takes_zeros():
    rows = [row("p", b, 1, linear_iterations=k) for b, k in (("lu", 0), ("ldl", 0), ("cg", 9))]
    study = Comparison(tuple(rows))
    assert shares(study.profile("linear_iterations"), [8, 9]) == {
        "lu": [1, 1],
        "ldl": [1, 1],
        "cg": [0, 1],
    }
    with pytest.raises(ValueError, match=r"choose from .*cpu_seconds"):
        study.profile("status")


def test_a_backend_that_does_not_count_its_fill_does_not_win_by_it():
    class Plain(sw.backends.LinearSolver):
        name = "plain"

        def analyse(self, pattern, definite):
            return self

        def factor(self, matrix):
            self.matrix = matrix.toarray()

        def solve(self, rhs, tol):
            return np.linalg.solve(self.matrix, rhs)

    study = sw.compare(PROBLEM, backends=[Plain(), "dense"], repeats=1)
    assert [(each.status, each.factor_size) for each in study.rows] == [
        ("solved", None),
        ("solved", 256),
    ]
    assert shares(study.profile("factor_size"), [1]) == {"dense": [1]}


def test_exponents_are_fitted_to_what_was_solved():
    rows = [row("mesh", "lu", 1e-6 * n**1.5, n) for n in (100, 1000, 10_000)]
    rows += [row("mesh", "lu", None, 10**5), row("mesh", "cg", 1, 100), row("mesh", "cg", 2, 1000)]
    study = Comparison(tuple(rows))
    texts = [text.get_text() for text in study.figure().axes[0].get_legend().get_texts()]
    assert texts == ["lu, exponent 1.50", "cg"]
    assert repr(study).splitlines()[-1].split() == ["mesh", "1.50"]


@pytest.fixture
def awkward():
    rows = [row(name, other, 2 * (name != other)) for name in AWKWARD for other in AWKWARD]
    return Comparison(tuple(rows))


def test_names_stay_text_in_csv_and_figures(awkward, tmp_path):
    awkward.write(tmp_path / "rows.csv")
    rows = csv.DictReader((tmp_path / "rows.csv").read_text("utf-8").splitlines())
    assert {each["problem"] for each in rows} == set(AWKWARD) - {"=1+1"} | {"'=1+1"}
    for figure in awkward.figure(), awkward.profile():
        figure.savefig(BytesIO())
        texts = figure.axes[0].get_legend().get_texts()
        assert [text.get_text() for text in texts][:4] == AWKWARD[:4]
        assert not any(text.get_parse_math() for text in texts)


@pytest.mark.skipif(not all(map(shutil.which, ["pdflatex", "pdftotext"])), reason="needs LaTeX")
def test_names_stay_text_in_latex(awkward, tmp_path):
    awkward.write(tmp_path / "table.tex")
    page = r"\documentclass{article}\begin{document}\tiny\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(page)
    for command in ["pdflatex", "-halt-on-error", "paper"], ["pdftotext", "-layout", "paper.pdf"]:
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = "".join((tmp_path / "paper.txt").read_text("utf-8").split())
    # The default font draws an underscore as a rule, and the hat and the tilde as accents.
    for piece in "[a]b%c&d#{e}", "*$x", "\\input", "=1+1", 'q<>|"', "--!", "\\u5e02\\u5834α":
        assert text.replace("_", "").count(piece) == 2 * len(AWKWARD), piece
    assert text.count("stalled") == len(AWKWARD)


def test_a_study_without_a_row_still_shows_itself():
    study = Comparison((), complete=False)
    assert "interrupted" in repr(study)
    assert np.size(study.table().seconds) == 0
    assert [len(figure.axes[0].lines) for figure in (study.figure(), study.profile())] == [0, 0]
