"""Every backend and kernel survives fork, spawn, threads and a limit on the address space."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sparsewlcp as sw
from sparsewlcp.backends import BACKENDS
from sparsewlcp.backends.direct import lu

EVERY = list(BACKENDS)
PATIENCE = 120  # seconds, after which a worker is taken to hang


def answer(backend):
    """The market is large enough for its second thread."""
    if backend == "market":
        return sw.gallery.uniform_market(20_000).solve().prices
    result = sw.gallery.obstacle(25, weighted=True).solve(backend=backend)
    assert result.success
    return result.x


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.parametrize("backend", [*EVERY, "market"])
def test_a_pool_after_a_solve_gives_the_same_bits(backend, start):
    first = answer(backend)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert np.array_equal(pool.apply_async(answer, [backend]).get(PATIENCE), first)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("backend", EVERY)
def test_a_forked_worker_goes_on_with_its_parents_solver(backend):
    problem = sw.gallery.obstacle(25, weighted=True)
    solver, context = sw.Solver(problem, backend=backend), multiprocessing.get_context("fork")
    solver.solve()
    child = context.Process(target=lambda: sys.exit(not solver.solve(q=2 * problem.q).success))
    child.daemon = True
    child.start()
    child.join(PATIENCE)
    assert child.exitcode == 0


@pytest.mark.parametrize("backend", [*EVERY, "market"])
def test_threads_give_the_same_bits(backend):
    first = answer(backend)
    with ThreadPoolExecutor(3) as pool:
        assert all(np.array_equal(each, first) for each in pool.map(answer, [backend] * 4))


def test_superlus_factors_are_freed_by_the_thread_that_made_them():
    freed_by = []

    class Made:
        nnz, shape = 2, (1, 1)

        def __del__(self):
            freed_by.append(threading.get_ident())

    with ThreadPoolExecutor(1) as pool:
        kept = [pool.submit(lambda: lu.Factors(Made())).result()]
        pool.submit(int).result()  # so that the worker has let go of its last task
        kept.clear()
        assert not freed_by
        pool.submit(lambda: lu.Factors(Made()).entries).result()
        assert freed_by == [pool.submit(threading.get_ident).result()] * 2


@pytest.mark.parametrize("backend", ["cholmod", "qdldl", "rslab", "superlu"])
def test_a_breakdown_prints_nothing(backend):
    script = f"""
import numpy as np, scipy.sparse as sp
from sparsewlcp.backends import BACKENDS, BreakdownError
A = sp.csr_array(np.ones((200, 200)))
solver = BACKENDS["{backend}"]().analyse(A, definite=True)
try:
    solver.factor(A)
    solver.solve(np.arange(200.0), 1e-9)
except BreakdownError:
    print("broke down")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout + done.stderr) in ("broke down\n", "")


def test_auto_needs_little_address_space_and_starts_no_thread():
    """The factors of this linear program have three million entries."""
    script = """
import resource, psutil, sys, numpy as np, scipy.sparse as sp, sparsewlcp as sw
n, random = 5000, np.random.default_rng(0)
A = sp.csr_array((np.ones(4 * n), (np.arange(4 * n) // 4, random.integers(0, n, 4 * n))), (n, n))
M, process = sp.block_array([[None, -A.T], [A, None]]), psutil.Process()
resource.setrlimit(resource.RLIMIT_AS, (process.memory_info().vms + 6 * 10**8, -1))
threads = process.num_threads()
result = sw.solve(M, np.repeat([1.0, -1], n), max_iter=1)
print(result.status, process.num_threads() <= threads, "rslab" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("iteration_limit True False\n", "")
