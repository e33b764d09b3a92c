"""Makes 2D faces: from footage or a database, from one picture, or from a 3D character."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from visemo import VisemoError
from visemo.acting.emotion.catalog import find_emotion
from visemo.acting.poses import held_poses
from visemo.errors import unknown_name
from visemo.faces.face import DEFAULT_SIZE
from visemo.files import StrPath, staged
from visemo.performance.parameters import GAZE_FAPS, HEAD_FAPS, LID_FAPS, LOWER_LID_FAPS
from visemo.performance.visemes import REST

from .blender import load_blender, quiet, render_pictures
from .outputs import check_size, checked_face
from .progress import with_bar

if TYPE_CHECKING:
    from visemo.faces.photo.builder.model import Keypose

RIG_VISEMES = (REST, "p1", "f1", "t1", "s1", "l2", "ʃ1", "θ", "i1", "e", "a", "o", "u")
RIG_EMOTION_VISEMES = (REST, "p1", "i1", "a", "u")
RIG_EMOTIONS = ("joy", "distress", "anger", "fear", "hate", "surprise")
# A 2D face moves its own lids, eyes and head.
STILL_FAPS = (*LID_FAPS, *LOWER_LID_FAPS, *GAZE_FAPS, *HEAD_FAPS)


def _check(output: Path, components: Iterable[tuple[str, int]] = ()) -> None:
    from visemo.faces.photo.face_file import REGIONS, SUFFIX

    if output.suffix.lower() != SUFFIX or output.is_dir():
        raise VisemoError(f"{output}: a face must be a {SUFFIX} file")
    for name, count in components:
        if name not in REGIONS:
            raise unknown_name("region", name, REGIONS)
        if count < 0:
            raise VisemoError(f"{name} cannot keep {count} components")


def _finish(
    keyposes: Sequence["Keypose"], path: Path, components: Mapping[str, int], progress: bool
) -> str:
    from visemo.faces.photo.builder.model import build_face
    from visemo.faces.photo.face_file import save_face

    face = build_face(keyposes, components, partial(with_bar, shown=progress))
    save_face(face, path)
    return face.report()


def face_from_folder(
    folder: StrPath,
    output: StrPath,
    *,
    components: Mapping[str, int] | None = None,
    progress: bool = False,
) -> str:
    """Build a face from clips with TextGrids, stills, or Costa's database. Returns a report."""
    from visemo.faces.photo.builder.keypose_sources import keyposes_from_folder

    _check(Path(output), (components or {}).items())
    with staged(Path(output), costly=True) as draft:
        keyposes = keyposes_from_folder(Path(folder), partial(with_bar, shown=progress))
        return _finish(keyposes, draft, components or {}, progress)


def face_from_portrait(picture: StrPath, output: StrPath, *, progress: bool = False) -> str:
    """Build a face from one photograph or painting. Returns a report."""
    from visemo.faces.photo.builder.stills import portrait_keypose

    _check(Path(output))
    return _finish([portrait_keypose(Path(picture))], Path(output), {}, progress)


def face_from_rig(
    rig: StrPath,
    output: StrPath,
    *,
    emotions: Sequence[str] = RIG_EMOTIONS,
    quality: str = "final",
    size: tuple[int, int] = DEFAULT_SIZE,
    progress: bool = False,
) -> str:
    """Render a few keyposes of a 3D face and build a 2D one from them. Returns a report."""
    from visemo.faces.photo.builder.stills import keypose_of

    _check(Path(output))
    checked_face(rig, quality)
    check_size(size)
    felt = [name for name in dict.fromkeys(map(find_emotion, emotions)) if name != "neutral"]
    labels = [("neutral", viseme) for viseme in RIG_VISEMES]
    labels += [(emotion, viseme) for emotion in felt for viseme in RIG_EMOTION_VISEMES]
    poses = held_poses([viseme for _, viseme in labels], [emotion for emotion, _ in labels])
    faps = {fap: curve for fap, curve in poses.faps.items() if fap not in STILL_FAPS}
    expression = {fap: curve for fap, curve in poses.expression.items() if fap not in STILL_FAPS}
    poses = replace(poses, faps=faps, expression=expression)
    load_blender()
    from visemo_blender.studio.shot_scene import build_shot

    with staged(Path(output), costly=True) as draft:
        with quiet():
            scene = build_shot(poses, size, quality, face=str(rig))
        pictures = with_bar(render_pictures(scene), len(labels), "Rendering", progress)
        keyposes = [
            keypose_of(picture, *label, f"{rig}, as rendered")
            for label, picture in zip(labels, pictures, strict=True)
        ]
        return _finish(keyposes, draft, {}, progress)
