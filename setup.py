"""Build the Cython core. All metadata is in pyproject.toml."""

from collections.abc import Sequence
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

CEXT = Path("cext")
WIDTHS = CEXT / "firmware" / "sr_widths.h"  # every module uses this header
# Fused multiply-add would let the analogue stages round differently from one processor to the next.
# Debugging information would only lengthen the build.
FLAGS = ["-O3", "-ffp-contract=off", "-g0"]
PLAIN_MATHS = ["-fno-math-errno", "-fno-trapping-math"]


def extension(name: str, binding: str, *folders: str, flags: Sequence[str] = ()) -> Extension:
    """A Cython module, with all the C in some folders of cext."""
    files = [WIDTHS, *(path for folder in folders for path in sorted((CEXT / folder).iterdir()))]
    return Extension(
        name,
        [str(CEXT / binding), *(str(path) for path in files if path.suffix == ".c")],
        depends=[str(path) for path in files if path.suffix == ".h"],
        include_dirs=sorted({str(path.parent) for path in files}),
        extra_compile_args=[*FLAGS, *flags],
    )


extensions = [
    extension("firmware_sim._core", "core.pyx", "firmware", "boards/memory"),
    extension("firmware_sim._analog", "analog.pyx", "analog", flags=PLAIN_MATHS),
    extension("host.inversion._kernels", "inversion.pyx", "inversion", flags=PLAIN_MATHS),
]


class WithFirmwareSource(build_py):
    """Put the firmware's source into the package, so that an installed seisrig can build it for a board."""

    def run(self) -> None:
        super().run()
        for folder in ("firmware", "boards"):
            self.copy_tree(str(CEXT / folder), str(Path(self.build_lib, "firmware_sim", "cext", folder)))


setup(
    cmdclass={"build_py": WithFirmwareSource},
    ext_modules=cythonize(extensions, build_dir="build/generated", language_level=3),
    options={"build_ext": {"parallel": len(extensions)}},
)
