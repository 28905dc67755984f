"""Builds the vocoder's kernel. It is optional: without a compiler, onnxruntime does its work."""

from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("sonic_runtime/speech/kokoro/kernel")


class OptimizingBuild(build_ext):
    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            # Python's own flags may hold -fwrapv, which keeps array indices out of registers.
            extension.extra_compile_args = ["-O3", "-g0", "-fno-wrapv", "-fno-math-errno"]
        super().build_extension(extension)


setup(
    ext_modules=[
        Extension(
            "sonic_runtime.speech.kokoro._kernel",
            sources=sorted(path.as_posix() for path in KERNEL.glob("*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            optional=True,
        )
    ],
    cmdclass={"build_ext": OptimizingBuild},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
