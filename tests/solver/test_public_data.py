"""Other people's problems and ratings."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hard import is_certificate
from models import arguments, rewritten
from planted import violation

import sparsewlcp as sw
from sparsewlcp.cli import main


def solve_file(path):
    """The result, and its error on the data as SciPy reads it."""
    result, raw = sw.read_problem(path).solve(), scipy.io.loadmat(path)
    q, lower, upper = (raw[name].ravel().astype(float) for name in ("q", "lower", "upper"))
    return result, violation(result.x, raw["M"].astype(float), q, lower=lower, upper=upper)


def test_siconos(data):
    known = json.loads((data / "siconos" / "expected.json").read_text())
    assert len(known) == 19
    for name, facts in known.items():
        result, error = solve_file(data / "siconos" / f"{name}.mat")
        if facts["monotone"] or facts["status"] == "solvable":
            assert result.success, name
        assert error <= 1e-9 or not result.success, name


def test_the_smaller_maros_meszaros_problems(data):
    paths = sorted((data / "maros-meszaros").glob("*.mat"))
    paths = [path for path in paths if scipy.io.loadmat(path)["q"].size <= 5000]
    assert len(paths) == 50
    for path in paths:
        result, error = solve_file(path)
        assert result.success, path.name
        assert error <= 1e-9, path.name


def test_the_smaller_netlib_problems(data):
    paths = sorted((data / "netlib").glob("*.mat"))
    paths = [path for path in paths if scipy.io.loadmat(path)["q"].size <= 3000]
    assert len(paths) >= 40
    for path in paths:
        result, error = solve_file(path)
        if path.stem.endswith("-infeasible"):
            p = sw.read_problem(path)
            assert result.status == "infeasible", path.name
            assert is_certificate(result.certificate, p.M, p.q, 0, p.lower, p.upper), path.name
        else:
            assert result.success, path.name
            assert error <= 1e-9, path.name


@pytest.mark.parametrize("name", ["LISWET9", "LISWET10", "LISWET12", "AUG2D", "CONT-101"])
def test_larger_maros_meszaros_problems_as_modellers_write_them(data, name):
    problem = arguments(sw.read_problem(data / "maros-meszaros" / f"{name}.mat"))
    for written in problem, rewritten(np.random.default_rng(0), problem)[0]:
        result = sw.solve(**written, backend="qdldl")
        assert result.success
        assert violation(result.x, **written) <= 1e-9


def test_frictional_contact(data):
    """Redundant contacts disagree by more than rounding here."""
    paths = list((data / "friction").glob("*.mat"))
    assert len(paths) == 22
    for path in paths:
        problem = sw.read_problem(path)
        result = problem.solve()
        assert result.success, path.name
        assert violation(result.x, problem.M, problem.q) <= 1e-9, path.name


def test_a_modest_force_is_not_huge_beside_a_velocity_that_is_only_noise(data):
    result = sw.read_problem(data / "friction" / "NESpheres_10_1.mat").solve()
    assert [record.note for record in result.history if record.note] == ["exact finish"]


@pytest.mark.parametrize("size", ["10K", "100K"])
def test_movietweetings_from_the_written_tables(data, tmp_path, size):
    source = data / "movietweetings" / f"ratings-{size}.dat"
    assert main(["market", str(source), "--out", str(tmp_path), "--quiet"]) == 0

    def read(path, **options):
        return pd.read_csv(path, dtype={"buyer": str, "good": str}, **options)

    ratings = read(source, sep=":", names=["buyer", "good", "value"], usecols=[0, 2, 4])
    prices = read(tmp_path / "prices.csv").set_index("good").price
    ratings = ratings[ratings.value > 0]
    bought = read(tmp_path / "allocation.csv").merge(ratings, how="left")
    sold = bought.groupby("good").amount.sum().reindex(prices.index[prices > 0])
    spent = (bought.amount * bought.good.map(prices)).groupby(bought.buyer).sum()
    utility = (bought.amount * bought.value).groupby(bought.buyer).sum()
    best = (ratings.value / ratings.good.map(prices)).groupby(ratings.buyer).max()
    for ones in sold, spent, utility / best:
        assert np.abs(ones.to_numpy() - 1).max() <= 1e-12
