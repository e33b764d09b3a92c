"""Keyposes from single pictures: a portrait, or a folder of them named by emotion."""

import re
from contextlib import suppress
from pathlib import Path

from ....acting.emotion.catalog import find_emotion
from ....arrays import Array
from ....errors import VisemoError, blaming, warn
from ....performance.visemes import REST
from ....tracking.pictures import read_picture
from ....tracking.tracker import check_face, find_face
from ..layout import MOUTH, in_millimetres
from .mesh import kept_landmarks
from .model import Keypose, leave_out

ALSO_CALLED = {
    **dict.fromkeys(["smile", "smiling", "grin", "laugh", "laughing"], "joy"),
    **dict.fromkeys(["crying", "frown"], "distress"),
    **{"fearful": "fear", "worried": "fear", "mad": "anger", "shocked": "surprise"},
}
WIDEST_MOUTH = 18  # millimetres between the lips of the picture that stands for neutral


def keypose_of(picture: Array, emotion: str, viseme: str, name: object) -> Keypose:
    """`name` is what to blame if the picture has no usable face."""
    with blaming(name):
        landmarks = find_face(picture)
        check_face(landmarks, picture)
    return Keypose(emotion, viseme, kept_landmarks(landmarks), lambda: picture)


def portrait_keypose(path: Path) -> Keypose:
    keypose = keypose_of(read_picture(path), "neutral", REST, path)
    if MOUTH.gap(in_millimetres(keypose.landmarks)) > WIDEST_MOUTH:
        remedy = "use a picture with the jaw closed, smiling or not"
        raise VisemoError(f"{path}: the mouth is too far open to be shut believably; {remedy}")
    return keypose


def _emotion_named(path: Path, folder: Path) -> str:
    """The whole name counts first, as in happy-for.jpg, then its last words, then its folders."""
    folders, found = reversed(path.relative_to(folder).parts[:-1]), []
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", path.stem))
    for name in (path.stem, *reversed(words), *folders):
        with suppress(VisemoError):
            found.append(find_emotion(ALSO_CALLED.get(name.lower(), name)))
    if not found:
        raise VisemoError(f"{path}: its name has no emotion in it, such as neutral, smile or anger")
    if len(set(found)) > 1:
        warn(f"{path}: names more than one emotion, and was taken as {found[0]}")
    return found[0]


def keyposes_from_stills(pictures: list[Path], folder: Path) -> list[Keypose]:
    keyposes, failures = dict[str, Keypose](), []
    for path in pictures:
        try:
            if (emotion := _emotion_named(path, folder)) in keyposes:
                raise VisemoError(f"{path}: there is already a picture of {emotion}")
            if emotion == "neutral":
                keyposes[emotion] = portrait_keypose(path)
            else:
                keyposes[emotion] = keypose_of(read_picture(path), emotion, REST, path)
        except VisemoError as error:
            failures.append(error)
    leave_out(failures, is_any_left=bool(keyposes))
    if "neutral" not in keyposes:
        remedy = "for one picture, make a portrait"
        raise VisemoError(f"{folder}: has no usable picture named neutral; {remedy}")
    return list(keyposes.values())
