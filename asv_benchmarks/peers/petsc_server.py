"""Solves one LCP with PETSc each time that it reads a path, and saves x there.

It runs under the system's Python: `petsc_server.py PROBLEM.npz METHOD PRECONDITIONER`.
"""

import ctypes
import signal
import sys

import numpy as np
import petsc4py

PR_SET_PDEATHSIG = 1  # so that it ends with a race that is stopped
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
path, method, preconditioner = sys.argv[1:]
OPTIONS = {
    "vinewtonrsls": f"-snes_type vinewtonrsls -ksp_type cg -pc_type {preconditioner} "
    "-ksp_rtol 1e-3 -snes_linesearch_type basic -snes_rtol 1e-12 -snes_stol 0 "
    "-snes_vi_zero_tolerance 1e-14 -snes_max_it 10000",
    "tron": f"-tao_type tron -tao_pc_type {preconditioner} -pc_type {preconditioner} "
    "-tao_gatol 0 -tao_grtol 0 -tao_gttol 1e-10 -tao_max_it 10000",
}
petsc4py.init([sys.argv[0], *OPTIONS[method].split()])
from petsc4py import PETSc  # noqa: E402

problem = np.load(path)
q = PETSc.Vec().createWithArray(problem["q"])
M = PETSc.Mat().createAIJ(q.size, csr=(problem["indptr"], problem["indices"], problem["data"]))
lower, upper = 0 * q, 0 * q + PETSc.INFINITY


def by_newton(x: PETSc.Vec) -> None:
    snes = PETSc.SNES().create()
    snes.setFunction(lambda _, x, s: M.multAdd(x, q, s), q.duplicate())
    snes.setJacobian(lambda *_: None, M)
    snes.setFromOptions()
    snes.setVariableBounds(lower, upper)
    snes.solve(None, x)


def by_trust_region(x: PETSc.Vec) -> None:
    def energy(_: PETSc.TAO, x: PETSc.Vec, s: PETSc.Vec) -> float:
        M.multAdd(x, q, s)
        return (x.dot(s) + x.dot(q)) / 2

    tao = PETSc.TAO().create()
    tao.setObjectiveGradient(energy, q.duplicate())
    tao.setHessian(lambda *_: None, M)
    tao.setVariableBounds((lower, upper))
    tao.setFromOptions()
    tao.solve(x)


print("ready", flush=True)
for line in sys.stdin:
    x = 0 * q
    (by_trust_region if method == "tron" else by_newton)(x)
    np.save(line.strip(), x.array)
    print("done", flush=True)
