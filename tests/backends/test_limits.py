"""What cannot fit in the time or the memory is not begun, and the status says so."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import sparsewlcp as sw
from asv_benchmarks import stalls
from sparsewlcp.backends import budget, cost, graph
from sparsewlcp.backends.direct import lu
from sparsewlcp.cli import main

DIRECT = ["superlu", "qdldl", "rslab", "cholmod"]


def expander(n):
    """Its factors fill in: at n = 100,000 they take some 2e13 flops."""
    random = np.random.default_rng(0)
    A = sp.csr_array(
        (np.ones(3 * n), (np.arange(3 * n) // 3, random.integers(0, n, 3 * n))), (n, n)
    )
    A = A + A.T
    return sw.Problem(sp.diags_array(A.sum(1) + 1) - A, random.normal(size=n))


@pytest.fixture(scope="module")
def hopeless():
    return expander(100_000)


@pytest.mark.parametrize("backend", DIRECT)
def test_a_factorisation_that_cannot_end_in_time_is_not_begun(hopeless, backend, monkeypatch):
    monkeypatch.setattr(budget, "free_memory", lambda: np.inf)
    result = hopeless.solve(backend=backend, time_limit=15)
    assert (result.status, result.work.factorisations) == ("time_limit", 0)
    assert "would take at least" in result.message


@pytest.mark.parametrize("backend", [*DIRECT, "dense"])
def test_nor_is_one_that_cannot_fit_in_memory(backend, monkeypatch):
    monkeypatch.setattr(budget, "free_memory", lambda: 2e7)
    result = expander(10_000).solve(backend=backend)
    assert (result.status, result.work.factorisations) == ("out_of_memory", 0)
    assert "0.02 GB are free" in result.message


def test_a_gloomy_first_estimate_refuses_nothing(monkeypatch):
    """A tree of triangles has wide levels, and no fill."""
    n = 4 * cost.HOPELESS + 20_000
    A = sp.csr_array((np.ones(n - 1), (np.arange(1, n), np.arange(n - 1) // 3)), (n, n))
    A += sp.csr_array((np.arange(1, n) % 3 != 1, (np.arange(1, n), np.arange(n - 1))), (n, n))
    problem = sw.Problem(7 * sp.eye_array(n) - A - A.T, np.cos(np.arange(n)))
    assert cost.Cost(problem.M).separator > cost.HOPELESS
    monkeypatch.setattr(budget, "free_memory", lambda: 1e8)
    assert problem.solve(backend="qdldl").success


@pytest.mark.parametrize("problem", [sw.gallery.obstacle(12, 3), expander(2000)])
def test_the_count_is_that_of_a_real_factor_and_a_minor_has_less(problem):
    count = cost.Cost(problem.M).exact
    real = problem.solve(backend="qdldl").work.factor_size
    assert 2 * count.entries - problem.n == pytest.approx(real, rel=0.1)
    assert cost.Cost(graph.contracted(problem.M)).exact.flops < count.flops


def test_a_limit_on_the_process_is_seen():
    script = """
import resource, psutil, sparsewlcp as sw
problem = sw.gallery.obstacle(50, 3)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 3 * 10**8, -1))
print(problem.solve(backend="superlu").status)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("out_of_memory\n", "")


@pytest.mark.parametrize("spare", [0, -1])
def test_superlu_is_not_given_more_entries_than_it_can_count(spare, monkeypatch):
    problem = sw.gallery.convection_diffusion(10)
    monkeypatch.setattr(lu, "MAX_ENTRIES", problem.M.nnz + spare)
    result = problem.solve(backend="superlu")
    assert result.status == ("out_of_memory" if spare else "solved")
    assert ("SuperLU can address" in result.message) == bool(spare)


@pytest.mark.parametrize("call", ["superlu.spilu", "lu.splu"])
@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("SUPERLU_MALLOC fails for buf")])
def test_a_failed_allocation_is_a_status(call, error, monkeypatch, tmp_path, capsys):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(f"sparsewlcp.backends.direct.{call}", fail)
    assert sw.gallery.uniform_market(50).solve(backend="superlu").result.status == "out_of_memory"
    sw.write_problem(path := tmp_path / "problem.npz", sw.gallery.obstacle(5))
    assert main(["solve", str(path), "--backend", "superlu"]) == 1
    assert "Out of memory" in "".join(capsys.readouterr())


def test_superlus_other_errors_are_not_taken_for_a_lack_of_memory(monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("failed to factorize matrix at line 406 in file dpanel_bmod.c")

    for module in "direct.lu", "policy":
        monkeypatch.setattr(f"sparsewlcp.backends.{module}.splu", fail)
    result = sw.gallery.obstacle(5).solve(backend="superlu")
    assert result.status == "stalled"
    assert "failed to factorize" in result.message


def test_a_dense_row_takes_memory_in_proportion():
    n = 20_000
    network = sw.gallery.convection_diffusion(n, 1).M + sp.triu(abs(expander(n).M), 1) * -0.01
    M = sp.block_array([[network + sp.eye_array(n), None], [-np.ones((1, n)), [[1.0 * n]]]])
    M = sp.csr_array(M) - sp.eye_array(n + 1, k=n) * 0.1  # no block comes before the last row
    tracemalloc.start()
    result = sw.solve(M, np.cos(np.arange(n + 1)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert max(peak / 8, result.work.factor_size) < 100 * M.nnz


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/slurm/job_7/step_0\n", ("memory.max", "memory.current", "")),
        (
            "5:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/\n",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ),
    ],
)
@pytest.mark.parametrize("limited", ["", "slurm/job_7", "slurm/job_7/step_0"])
def test_the_limit_of_any_group_above_is_seen(membership, files, limited, tmp_path, monkeypatch):
    limit, use, total = files
    for group in "", "slurm", "slurm/job_7", "slurm/job_7/step_0":
        (folder := tmp_path / ("memory" if total else "") / group).mkdir(exist_ok=True)
        (folder / limit).write_text(
            "9000\n" if group == limited else f"{2**63}" if total else "max"
        )
        (folder / use).write_text("5000\n")
        figures = {"active_file": 1, f"{total}active_file": 300, f"{total}inactive_file": 20}
        (folder / "memory.stat").write_text("".join(f"{k} {v}\n" for k, v in figures.items()))
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(budget, "MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(budget, "CGROUPS", tmp_path)
    assert budget.free_memory() == 9000 - 5000 + 320


def test_row_matching_heeds_the_time_limit(monkeypatch):
    problem = stalls.shuffled_equations(300, 0).problem
    monkeypatch.setattr("sparsewlcp.presolve.colouring._Matching.join", None)  # it is not reached
    assert sw.solve(**problem, time_limit=1e-9).status == "time_limit"


def test_finite_differences_heed_the_time_limit():
    calls = []
    result = sw.solve_nonlinear(lambda x: calls.append(1) or x - 2, np.ones(500), time_limit=1e-9)
    assert (result.status, result.s.tolist()) == ("time_limit", [-1] * 500)
    assert len(calls) <= 2
