"""Compile src_cython/NAME.pyx into cgcore.kernels._NAME.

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
flags = ["/O2", "/std:c++17"] if sys.platform == "win32" else ["-std=c++17", *optimization]

extensions = [
    Extension(
        f"cgcore.kernels._{source.stem}",
        [source.as_posix()],
        language="c++",
        include_dirs=["src_cython"],
        extra_compile_args=flags,
    )
    for source in sorted(Path("src_cython").glob("*.pyx"))
    if not only or source.stem in only
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if checked else "build/cython",
        include_path=["src_cython"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
