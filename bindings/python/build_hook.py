"""Builds the native library into the wheel. `GLUG_WHEEL_LIBRARY` names one that is built already."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build_library(root: str) -> Path:
    cargo = shutil.which("cargo")
    if cargo is None:
        raise RuntimeError("building Glug needs Rust's `cargo` on the PATH; install Rust, or install a built wheel")
    command = [cargo, "build", "--release", "--lib", "--locked", "--message-format=json-render-diagnostics"]
    report = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    artifacts = [message for message in map(json.loads, report.splitlines()) if "filenames" in message]
    files = [Path(name) for built in artifacts if built["target"]["name"] == "glug" for name in built["filenames"]]
    return next(file for file in files if file.suffix in (".so", ".dylib", ".dll"))


def newest_glibc(binary: Path) -> tuple[int, ...]:
    """The newest version that its symbols ask for; empty if it does not use glibc."""
    versions = re.findall(rb"\0GLIBC_(\d+)\.(\d+)", binary.read_bytes())
    return max((tuple(map(int, version)) for version in versions), default=())


def platform_tag(library: Path) -> str:
    if () < newest_glibc(library) <= (2, 28):
        return f"manylinux_2_28_{platform.machine()}"
    if sys.platform == "darwin":
        # Python may be a universal build, but the library is for this processor only.
        return f"macosx_11_0_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


class LibraryHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = Path(os.environ.get("GLUG_WHEEL_LIBRARY") or build_library(self.root))
        if version == "editable":
            shutil.copy2(library, Path(__file__).with_name("glug"))
        else:
            build_data["force_include"][str(library)] = f"glug/{library.name}"
        # ctypes ties the wheel to a platform, but to no version of Python.
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform_tag(library)}"
