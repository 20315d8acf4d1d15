"""Builds the Cython kernels. Everything else is in pyproject.toml."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": os.environ.get("EDGECPD_BOUNDSCHECK") == "1",
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}
FLAGS = ["-O3", "-g0", "-fno-math-errno"]

# Kernels that are built once, for the baseline instruction set: cython_ext/NAME.pyx becomes edgecpd.kernels.NAME.
PLAIN: list[str] = []

extensions = [Extension(f"edgecpd.kernels.{name}", [f"cython_ext/{name}.pyx"], extra_compile_args=FLAGS) for name in PLAIN]
setup(ext_modules=cythonize(extensions, build_dir="build/plain", compiler_directives=DIRECTIVES, include_path=["cython_ext"]))
