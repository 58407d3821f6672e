"""Compile src_cython/NAME/NAME.pyx into cgcore.kernels._NAME.

CGCORE_KERNELS=a,b builds only those kernels. CGCORE_CHECKED=1 turns bounds checks on.
CGCORE_OPTIMIZE=0 compiles quickly, to slow code.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("CGCORE_CHECKED") == "1"
only = [name for name in os.environ.get("CGCORE_KERNELS", "").split(",") if name]
optimization = ["-O1", "-g1"] if checked else [f"-O{os.environ.get('CGCORE_OPTIMIZE', 3)}", "-g0"]
build_dir = "build/checked" if checked else "build/cython"
# Cython's code for memoryviews is larger than most kernels, so one module holds it for all.
SHARED = "cgcore.kernels._cython_runtime"


def extension(name: str, source: str, language: str | None = "c++") -> Extension:
    flags = ["/O2", "/std:c++17"] if sys.platform == "win32" else ["-std=c++17", *optimization]
    return Extension(name, [source], language=language, include_dirs=["src_cython/common"], extra_compile_args=flags)


def kernels() -> list[Extension]:
    # The largest go first, so that no core waits at the end.
    sources = sorted(
        Path("src_cython").glob("*/*.pyx"), key=lambda source: -sum(f.stat().st_size for f in source.parent.iterdir())
    )
    chosen = [source for source in sources if not only or source.stem in only]
    if not chosen:
        return []
    Path(build_dir).mkdir(parents=True, exist_ok=True)
    return cythonize(
        [
            *(extension(f"cgcore.kernels._{source.stem}", source.as_posix()) for source in chosen),
            extension(SHARED, f"{build_dir}/_cython_runtime.cpp", None),  # Cython refuses a language here
        ],
        build_dir=build_dir,
        include_path=["src_cython/common"],
        shared_utility_qualified_name=SHARED,
        nthreads=os.cpu_count() or 1,
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
        },
    )


if __name__ == "__main__":  # where processes are spawned, Cython's workers import this file again
    setup(ext_modules=kernels(), options={"build_ext": {"parallel": os.cpu_count()}})
