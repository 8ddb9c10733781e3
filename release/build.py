"""Builds the packages for this platform. It needs Rust, and installs its other tools under `target`."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text(encoding="utf-8"))["package"]["version"]
IS_WINDOWS = sys.platform == "win32"
LIBRARY = {"win32": "glug.dll", "darwin": "libglug.dylib"}.get(sys.platform, "libglug.so")
PROGRAM = "glug.exe" if IS_WINDOWS else "glug"
PLATFORM = f"{platform.system()}-{platform.machine()}".lower()

# That of Rocky Linux 8, which studios run.
GLIBC = "2.28"
COMPLETIONS = {
    "bash": "bash-completion/completions/glug",
    "zsh": "zsh/site-functions/_glug",
    "fish": "fish/vendor_completions.d/glug.fish",
    "powershell": "glug/glug.ps1",
}


def run(*command: str | Path, **variables: str) -> str:
    done = subprocess.run(command, cwd=ROOT, env=os.environ | variables, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{done.stdout}error: {Path(command[0]).name} failed; see above")
    return done.stdout


@dataclass
class Release:
    output: Path
    scratch: Path
    given_binaries: Path | None

    @cached_property
    def python(self) -> Path:
        """One that has the tools."""
        if self.given_binaries:
            return Path(sys.executable)
        folder = ROOT / "target" / "venv-release"
        venv.create(folder, with_pip=True)
        python = folder / ("Scripts/python.exe" if IS_WINDOWS else "bin/python")
        run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", HERE / "requirements.txt")
        return python

    @cached_property
    def binaries(self) -> Path:
        """The folder with the library and the program. On Linux, Zig links them against an older glibc than ours."""
        if self.given_binaries:
            return self.given_binaries
        target = run("rustc", "--print", "host-tuple").strip()
        build = ["--release", "--locked", "--target-dir", "target", "--target"]
        if sys.platform == "linux":
            path = f"{self.python.parent}{os.pathsep}{os.environ['PATH']}"
            run("cargo", "zigbuild", *build, f"{target}.{GLIBC}", PATH=path)
        elif sys.platform == "darwin":
            # Or programs would look for the library where it was built.
            run("cargo", "build", *build, target, RUSTFLAGS=f"-C link-arg=-Wl,-install_name,@rpath/{LIBRARY}")
        else:
            run("cargo", "build", *build, target)
        return ROOT / "target" / target / "release"

    @cached_property
    def wheel_file(self) -> Path:
        command = ["-m", "hatchling", "build", "--target", "wheel", "--directory", str(self.scratch)]
        run(self.python, *command, GLUG_WHEEL_LIBRARY=str(self.binaries / LIBRARY))
        return next(self.scratch.glob("*.whl"))

    def crate(self) -> Path:
        run("cargo", "package", "--locked", "--no-verify", "--target-dir", self.scratch)
        return Path(shutil.copy(self.scratch / "package" / f"glug-fluid-{VERSION}.crate", self.output))

    def wheel(self) -> Path:
        return Path(shutil.copy(self.wheel_file, self.output))

    def blender(self) -> Path:
        command = ["blender_addon/build.py", "--wheel", str(self.wheel_file), "-o", str(self.scratch)]
        run(self.python, *command)
        return Path(shutil.copy(next(self.scratch.glob("*.zip")), self.output))

    def houdini(self) -> Path:
        folder = self.scratch / "houdini"
        run(self.python, "houdini_hda/build.py", "--library", self.binaries / LIBRARY, "-o", folder)
        return Path(shutil.make_archive(str(self.output / f"glug-houdini-{VERSION}-{PLATFORM}"), "zip", folder))

    def c(self) -> Path:
        prefix = self.scratch / f"glug-{VERSION}-{PLATFORM}"
        library = f"{'bin' if IS_WINDOWS else 'lib'}/{LIBRARY}"
        files = {"include/glug.h": ROOT / "include/glug.h", f"bin/{PROGRAM}": self.binaries / PROGRAM}
        files[library] = self.binaries / LIBRARY
        files |= {f"share/glug/{file.name}": file for file in (*ROOT.glob("LICENSE-*"), ROOT / "examples/bake.c")}
        if IS_WINDOWS:
            files["lib/glug.lib"] = self.binaries / "glug.dll.lib"

        texts = {"share/glug/scene.schema.json": run(self.binaries / PROGRAM, "schema")}
        texts |= {
            f"share/{name}": run(self.binaries / PROGRAM, "completions", shell) for shell, name in COMPLETIONS.items()
        }
        for template in (HERE / "c").iterdir():
            text = template.read_text(encoding="utf-8").replace("@VERSION@", VERSION).replace("@LIBRARY@", library)
            texts[f"lib/{'pkgconfig' if template.suffix == '.pc' else 'cmake/glug'}/{template.name}"] = text

        for name in (*files, *texts):
            (prefix / name).parent.mkdir(parents=True, exist_ok=True)
            if name in files:
                shutil.copy(files[name], prefix / name)
            else:
                (prefix / name).write_text(texts[name], encoding="utf-8")
        kind = "zip" if IS_WINDOWS else "gztar"
        return Path(shutil.make_archive(str(self.output / prefix.name), kind, self.scratch, prefix.name))


PACKAGES: dict[str, Callable[[Release], Path]] = {
    package.__name__: package for package in (Release.crate, Release.wheel, Release.blender, Release.houdini, Release.c)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PACKAGE", help=f"any of {', '.join(PACKAGES)}; by default all")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="a folder; by default dist")
    parser.add_argument("--binaries", type=Path, help="pack those in this folder; needs hatchling and numpy")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in PACKAGES]:
        parser.error(f"{unknown[0]!r} is no package; use any of {', '.join(PACKAGES)}")
    if shutil.which("cargo") is None:
        sys.exit("error: Rust's `cargo` is not on the PATH; install Rust with rustup")
    arguments.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        release = Release(
            arguments.output.resolve(), Path(scratch), arguments.binaries and arguments.binaries.resolve()
        )
        for name in arguments.names or PACKAGES:
            print(PACKAGES[name](release), flush=True)


if __name__ == "__main__":
    main()
