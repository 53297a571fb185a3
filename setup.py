"""Builds the kernels. All else is in pyproject.toml."""

import os
import sysconfig
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

CHECKED = bool(os.environ.get("SPARSEWLCP_BOUNDSCHECK"))  # a slower build, for the tests
# One wheel serves Python 3.11 and later, but for the builds without a GIL, which have no such ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
NUMPY_API = [
    (name, "NPY_2_0_API_VERSION") for name in ("NPY_TARGET_VERSION", "NPY_NO_DEPRECATED_API")
]
NO_COMPILER = (
    "error: sparsewlcp needs a C compiler and Python's headers: install build-essential and "
    "python3-dev, Xcode's command line tools, or Microsoft's C++ Build Tools."
)
# Without fused multiply-adds, every processor rounds alike. MSVC makes none unless asked.
# Nothing reads errno or traps, and a loop that must keep them cannot be vectorised.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["--param=vect-max-version-for-alias-checks=60"]  # for loops over many arrays


class KernelsFirst(build):
    """So that a missing compiler is not reported below a line for each file that was copied."""

    sub_commands = sorted(build.sub_commands, key=lambda command: command[0] != "build_ext")


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        self._require_compiler()
        for extension in self.extensions:
            extension.extra_compile_args = [] if self.compiler.compiler_type == "msvc" else FLAGS
        self.parallel = os.cpu_count()
        super().build_extensions()

    def run(self) -> None:
        super().run()
        # Python that is started in the clone imports its sources, and not what was installed.
        if not (self.inplace or CHECKED):
            self.copy_extensions_to_source()

    def _require_compiler(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <Python.h>\n")
            try:
                self.compiler.compile([str(probe)], output_dir=folder)
            except (BaseError, CCompilerError, OSError):
                raise SystemExit(NO_COMPILER) from None


kernels = Extension(
    "*",
    ["sparsewlcp/kernels/*.pyx"],
    include_dirs=[numpy.get_include()],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] * STABLE_ABI + NUMPY_API,
    py_limited_api=STABLE_ABI,
)
directives = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
folder = "build/checked" if CHECKED else "build/plain"  # so that neither reuses the other's files
setup(
    ext_modules=cythonize([kernels], build_dir=f"{folder}/c", compiler_directives=directives),
    cmdclass={"build": KernelsFirst, "build_ext": BuildKernels},
    options={
        "bdist_wheel": {"py_limited_api": STABLE_ABI and "cp311"},
        "build": {"build_base": folder},
    },
)
