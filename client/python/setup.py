"""Adds rumbo.v1, the API's messages, which are generated from the project's .proto files."""
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTO = Path(__file__).resolve().parents[2] / "proto"


class BuildWithMessages(build_py):
    def run(self) -> None:
        super().run()
        out = Path(self.build_lib).resolve()
        protoc = ["protoc"] if shutil.which("protoc") else [sys.executable, "-m", "grpc_tools.protoc"]
        schemas = [str(path.relative_to(PROTO)) for path in sorted(PROTO.glob("rumbo/v1/*.proto"))]
        subprocess.run([*protoc, "-I.", f"--python_out={out}", f"--pyi_out={out}", *schemas], cwd=PROTO, check=True)
        (out / "rumbo/v1/__init__.py").touch()


setup(cmdclass={"build_py": BuildWithMessages})
