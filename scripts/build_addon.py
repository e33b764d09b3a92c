"""Builds the Blender extension for this platform in dist/, or in the folder given."""

import argparse
import platform
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

from visemo.files import staged

ROOT = Path(__file__).parent.parent
BUNDLED = (
    "charset-normalizer",
    "espeakng-loader",
    "praatio",
    "typing_extensions",
    "pykakasi",
    "jaconv",
    "deprecated",
    "wrapt",
)
PIP = "pip==26.3.1", "5a08f47025d7d2502ca1434017098ba9ad26ab253cbfde8065aa4accc0d22afb"


def this_platform() -> str:
    """As Blender names it. espeak-ng's wheel is for one platform, though for any Python."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def fetch_wheels(folder: Path) -> None:
    pip, alone = (sys.executable, "-m", "pip"), ("--quiet", "--no-deps", "-c", "constraints.txt")
    subprocess.run([*pip, "wheel", *alone, "-w", folder, "."], cwd=ROOT, check=True)
    any_python = "--only-binary=:all:", "--implementation=py", "--abi=none"
    download = "download", *alone, *any_python, "-d", folder, *BUNDLED
    subprocess.run([*pip, *download], cwd=ROOT, check=True)


def fetch_pip(folder: Path, scratch: Path) -> None:
    """To install the command. It is no wheel of the manifest's, which Blender loads."""
    (pinned := scratch / "pip.txt").write_text("{} --hash=sha256:{}".format(*PIP))
    download = "download", "--quiet", "--no-deps", "--only-binary=:all:", "--require-hashes"
    subprocess.run([sys.executable, "-m", "pip", *download, "-r", pinned, "-d", folder], check=True)


def build(folder: Path) -> Path:
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    target = folder / f"visemo-{version}.zip"
    with tempfile.TemporaryDirectory() as scratch, staged(target) as draft:
        tree = Path(scratch, "visemo")
        fetch_wheels(tree / "wheels")
        fetch_pip(tree / "installer", Path(scratch))
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(
            ROOT / "blender_addon/visemo_blender", tree, ignore=ignore, dirs_exist_ok=True
        )
        for name in ("LICENSE", "CREDITS.md"):
            shutil.copy(ROOT / name, tree)
        wheels = sorted(f"./wheels/{path.name}" for path in (tree / "wheels").iterdir())
        with (tree / "blender_manifest.toml").open("a") as manifest:
            manifest.write(f'version = "{version}"\nwheels = {wheels}\n')
            manifest.write(f'platforms = ["{this_platform()}"]\n')
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(tree.rglob("*")):
                archive.write(path, path.relative_to(tree))
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="./run addon", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    print(build(parser.parse_args().folder.absolute()))
