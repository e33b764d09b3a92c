"""Installs the `visemo` command. The Python of the new, empty venv runs this, without Blender."""

import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import distributions, requires
from pathlib import Path

VENV = Path(sys.prefix)
# What the command can do without, on a machine that has no wheel for it.
OPTIONAL = {
    "bpy": "finding a mesh's face, 2D faces from a rig and 3D renders from a terminal",
    "opencv-python-headless": "2D faces, takes from video and finding a mesh's face",
    "praat-parselmouth": "changing a voice",
    "aggdraw": "rendering sketches from a terminal",
    "faster-whisper": "transcribing",
    "piper-tts": "natural voices",
    "huggingface-hub": "downloading natural voices",
}
NEXT_RUN = "Running pip"
OPTIONS = (
    *("--no-input", "--disable-pip-version-check", "--no-warn-script-location", "--no-user"),
    *("--only-binary=:all:", "--retries=2"),
)
PYTHON = sys.executable, "-I", "-u", "-Xutf8"
# For another process, as this one started before psutil was there.
LIST_PROCESSES = """
import psutil
for process in psutil.process_iter(["cmdline"]):
    print(ascii(process.info["cmdline"]))
"""


def pip_install(pip: list[str], *words: str) -> bool:
    """False if a wheel is lacking. Any other failure, such as the network's, ends the process."""
    for stream in (sys.stdout, sys.stderr):
        print(NEXT_RUN, file=stream)
    command = [*PYTHON, *pip, *OPTIONS, *words]
    done = subprocess.run(command, stderr=subprocess.PIPE, encoding="utf-8", errors="replace")
    print(done.stderr, end="", file=sys.stderr)
    is_lacking = re.search("No matching distribution|ResolutionImpossible", done.stderr)
    if done.returncode and (not is_lacking or "connection broken by" in done.stderr):
        sys.exit(done.returncode)
    return not done.returncode


def name_of(need: str) -> str:
    return re.split(r"[^\w.-]", need)[0]


def with_wheels(needs: list[str] | None, install: Callable[..., bool]) -> list[str]:
    """Of Visemo's requirements, those that it must have and those that it can have here.

    Each is tried alone, as pip would download old versions of all the rest before it gave up.
    """
    needs = [re.sub("; extra == '(transcribe|voices)'$", "", need) for need in needs or []]
    needs = [need for need in needs if "extra ==" not in need]
    return [need for need in needs if name_of(need) not in OPTIONAL or install("--dry-run", need)]


def _left_out() -> str:
    lost = [
        f"{use} ({name})" for name, use in OPTIONAL.items() if not any(distributions(name=name))
    ]
    return f"Left out, as this machine has no wheel for it: {'; '.join(lost)}" if lost else ""


def _remove_others(mark: str) -> None:
    """Remove earlier installs and what a crash left, unless a process is using them."""
    running = subprocess.check_output([*PYTHON, "-c", LIST_PROCESSES], text=True)
    for other in VENV.parent.glob("venv-*"):
        if other.name != VENV.name and ascii(str(other)).strip("'\"") not in running:
            (other / mark).unlink(missing_ok=True)
            shutil.rmtree(other, ignore_errors=True)


def main(package: str, mark: str, pip_wheel: str = "") -> None:
    # An older pip than ours lacks that kind of bar.
    ours = [f"{pip_wheel}/pip", "install", "--progress-bar=raw"]
    install = partial(pip_install, ours if pip_wheel else ["-m", "pip", "install"])
    if not (install("--no-deps", package) and install(*with_wheels(requires("visemo"), install))):
        sys.exit(1)
    subprocess.run([*PYTHON, "-m", "visemo_farm", "--version"], check=True)
    (VENV / mark).write_text(lost := _left_out(), encoding="utf-8")
    print(lost)
    _remove_others(mark)


if __name__ == "__main__":
    main(*sys.argv[1:])
