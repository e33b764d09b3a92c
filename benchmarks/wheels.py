"""Asks pip, for each system and both of Blender's Pythons, what the command would go without."""

import runpy
import subprocess
import sys
import tempfile
from functools import partial
from importlib.metadata import requires
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement

from measure import ROOT

INSTALLER = runpy.run_path(str(ROOT / "blender_addon/visemo_blender/processes/pip_process.py"))
# pip's platform, and `sys.platform` and `platform.machine()` there.
SYSTEMS = {
    "Windows x64": ("win_amd64", "win32", "AMD64"),
    "Windows Arm": ("win_arm64", "win32", "ARM64"),
    "macOS 14 Apple silicon": ("macosx_14_0_arm64", "darwin", "arm64"),
    "macOS 14 Intel": ("macosx_14_0_x86_64", "darwin", "x86_64"),
    "macOS 13 Apple silicon": ("macosx_13_0_arm64", "darwin", "arm64"),
    "macOS 13 Intel": ("macosx_13_0_x86_64", "darwin", "x86_64"),
    "Linux x64": ("manylinux_2_{}_x86_64", "linux", "x86_64"),
    "Linux Arm": ("manylinux_2_{}_aarch64", "linux", "aarch64"),
}
GLIBCS = range(17, 29)
# pip's --platform chooses wheels, but it judges markers by the machine that it runs on.
PIP_ELSEWHERE = """
import sys
sys.path.insert(0, {wheel!r})
from pip._vendor.packaging import markers
here = markers.default_environment()
markers.default_environment = lambda: here | {markers!r}
from pip._internal.cli.main import main
sys.exit(main())
"""


def markers_of(system: str, python: str) -> dict[str, str]:
    _, platform, machine = SYSTEMS[system]
    return {
        "sys_platform": platform,
        "platform_system": {"win32": "Windows"}.get(platform, platform.title()),
        "os_name": "nt" if platform == "win32" else "posix",
        "platform_machine": machine,
        "python_version": python,
        "python_full_version": f"{python}.9",
    }


def resolves(pip: Path, system: str, python: str, *words: str) -> bool:
    code = PIP_ELSEWHERE.format(wheel=str(pip), markers=markers_of(system, python))
    tags = {f"--platform={SYSTEMS[system][0].format(minor)}" for minor in GLIBCS}
    options = "--dry-run", "--ignore-installed", "--only-binary=:all:", f"--python-version={python}"
    command = [sys.executable, "-c", code, "install", *options, *tags, *words]
    done = subprocess.run(command, capture_output=True, errors="replace")
    if done.returncode and not any(sign in done.stderr for sign in ("No matching", "Impossible")):
        sys.exit(done.stderr)
    return not done.returncode


def lost(pip: Path, system: str, python: str, *pins: str) -> str:
    install, markers = partial(resolves, pip, system, python, *pins), markers_of(system, python)
    needs = INSTALLER["with_wheels"](requires("visemo"), lambda *_: True)
    needs = [
        need for need in needs if not (own := Requirement(need).marker) or own.evaluate(markers)
    ]
    needs = INSTALLER["with_wheels"](needs, install)
    if not install(*needs):
        return f"everything, for want of {', '.join(n for n in needs if not install(n))}"
    kept = set(map(INSTALLER["name_of"], needs))
    return ", ".join(name for name in INSTALLER["OPTIONAL"] if name not in kept) or "nothing"


def main() -> None:
    print("| System | Python | Pinned | Install Command |")
    with tempfile.TemporaryDirectory() as folder:
        runpy.run_path(str(ROOT / "scripts/build_addon.py"))["fetch_pip"](
            Path(folder), Path(folder)
        )
        (pip,) = Path(folder).glob("*.whl")
        for system, python in product(SYSTEMS, ("3.11", "3.13")):
            pinned = lost(pip, system, python, "-c", str(ROOT / "constraints.txt"))
            free = pinned if pinned == "nothing" else lost(pip, system, python)
            print(f"| {system} | {python} | {pinned} | {free} |", flush=True)


if __name__ == "__main__":
    main()
