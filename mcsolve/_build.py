"""The build step that compiles every `.pyx` file of the package. Not used at run time."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension
from setuptools.command.build_ext import build_ext

# MCSOLVE_CHECKED=1 builds kernels that check every index, for tests.
CHECKED = os.environ.get("MCSOLVE_CHECKED") == "1"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}
# Contraction into fused multiply-adds would break the error-free sums of the proof.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off"]
WORK = Path("build", "checked" if CHECKED else "release")


class BuildKernels(build_ext):  # type: ignore[misc]
    """Expands the pattern in `pyproject.toml`, and keeps generated C out of the source tree."""

    def finalize_options(self) -> None:
        self.distribution.ext_modules = [
            Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS)
            for path in sorted(Path("mcsolve").rglob("*.pyx"))
        ]
        super().finalize_options()
        self.parallel = os.cpu_count()

    def run(self) -> None:
        if self.editable_mode:
            self.build_lib, self.build_temp = str(WORK / "lib"), str(WORK / "objects")
        translated = cythonize(
            self.extensions, build_dir=str(WORK / "c"), compiler_directives=DIRECTIVES
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
        super().run()
