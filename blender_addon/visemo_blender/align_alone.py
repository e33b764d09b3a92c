"""Aligns a recording in a process of its own, which needs only Blender's Python and our wheels.

Its arguments are the recording, the TextGrid to write, the language, and "=WORDS" or "@FILE".
"""

import sys
import warnings
from pathlib import Path

import visemo


def main(audio: str, output: str, language: str, text: str) -> None:
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
    is_file = text.startswith("@")
    try:
        visemo.align(
            audio, output, Path(text[1:]) if is_file else text[1:] or None, language=language
        )
    except visemo.VisemoError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
