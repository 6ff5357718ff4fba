"""Build the Cython core. All metadata is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CEXT = Path("cext")
# Fused multiply-add would let the analogue stages round differently from one processor to the next.
# Debugging information would only lengthen the build.
FLAGS = ["-O3", "-ffp-contract=off", "-g0"]

extensions = [
    Extension(
        "firmware_sim._core",
        ["cext/core.pyx", *sorted(map(str, CEXT.glob("sr_*.c")))],
        depends=sorted(map(str, CEXT.glob("*.h"))),
        include_dirs=["cext"],
        extra_compile_args=FLAGS,
    ),
    Extension(
        "firmware_sim._analog",
        ["cext/analog.pyx", *sorted(map(str, CEXT.glob("analog_*.c")))],
        depends=["cext/analog_chain.h"],
        include_dirs=["cext"],
        extra_compile_args=[*FLAGS, "-fno-math-errno", "-fno-trapping-math"],
    ),
    Extension(
        "host.inversion._kalman",
        ["cext/kalman.pyx", "cext/kalman_filter.c"],
        depends=["cext/kalman_filter.h"],
        include_dirs=["cext"],
        extra_compile_args=[*FLAGS, "-fno-math-errno", "-fno-trapping-math"],
    ),
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", language_level=3),
    options={"build_ext": {"parallel": len(extensions)}},
)
