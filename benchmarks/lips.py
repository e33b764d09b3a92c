"""Scores the lips against a filmed speaker. Every third clip was kept out of the tuning."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import VISEMO, run, shared


def main() -> None:
    clips = sorted(shared("data/footage/grid").glob("*.TextGrid"))
    for name, chosen in {"All clips": clips, "Kept aside": clips[::3]}.items():
        with tempfile.TemporaryDirectory() as folder:
            for clip in chosen:
                for path in (clip, clip.with_suffix(".lips.csv")):
                    Path(folder, path.name).symlink_to(path)
            run(VISEMO, "export", *chosen, "--fps", 25, "-o", folder)
            command = sys.executable, shared("tools/lipscore.py"), folder, folder
            print(f"{name} ({len(chosen)}): {subprocess.check_output(command, text=True)}", end="")


if __name__ == "__main__":
    main()
