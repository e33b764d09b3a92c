"""Finds the landmarks of a bare mesh on a front render, and gives it the muscle rig."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from visemo import VisemoError
from visemo.arrays import Array
from visemo.errors import blaming
from visemo.files import StrPath, refuse_to_overwrite, staged
from visemo.tracking.landmarks import eye_centres

from .blender import load_blender, quiet, render_frames

SIDE = 640  # pixels
FIELD = 0.34  # metres, for an adult head
NEXT = (
    "Wrote {} with labelled markers: open it in Blender and move each to the place that it names. "
    "Then press Rig Again, or save it and run `visemo face from-mesh` on that file"
)


def _views(root: Any) -> Iterator[Any]:
    """Where the face may be: it fills the model or tops a body, and looks along some axis."""
    from mathutils import Matrix

    from visemo_blender.character.kind import locate_face
    from visemo_blender.faces.head_matrix import HEAD_HEIGHT
    from visemo_blender.faces.muscles.muscle_rig import bounds, meshes_of

    whole = locate_face(root)
    turns = [Matrix.Rotation(quarters * math.pi / 2, 4, "Z") for quarters in (0, 2, 1, 3)]
    for share in (1, 1 / 7, 1 / 3):
        top = Matrix.Translation((0, 0, (1 - share) * 0.45 * HEAD_HEIGHT))
        yield from (whole @ top @ turn @ Matrix.Scale(share, 4) for turn in turns)
    # A file whose up is z is imported lying on its back or its face.
    low, high = bounds(meshes_of(root))
    lying = Matrix.Translation((low + high) / 2) @ Matrix.Rotation(math.pi / 2, 4, "X")
    yield from (lying @ turn @ Matrix.Scale(max(high - low) / HEAD_HEIGHT, 4) for turn in turns[:2])


def _landmarks(scene: Any, view: Any) -> Array | None:
    """All of the tracker's, as x and z in the view's space."""
    from mathutils import Matrix

    from visemo.tracking import tracker
    from visemo.tracking.pictures import read_picture

    scale = view.to_scale().x
    camera = scene.camera.data
    camera.ortho_scale, camera.clip_start, camera.clip_end = FIELD * scale, 0.01 * scale, 9 * scale
    place = view @ Matrix.Translation((0, -4, 0)) @ Matrix.Rotation(math.pi / 2, 4, "X")
    scene.camera.matrix_world = place.normalized()
    (picture,) = map(read_picture, render_frames(scene))
    try:
        found = tracker.find_face(picture)
        tracker.check_face(found, picture)
    except tracker.NoUsableFaceError:
        return None
    return (found[:, :2] / SIDE - 0.5) * (FIELD, -FIELD)


def _is_square_on(places: dict[str, Array]) -> bool:
    """The tracker also sees faces in profiles, and in the folds of an ear."""
    from visemo.muscles.anatomy import ORDERS

    rows = ([places[name][0] for name in names] for axis, names in ORDERS if axis == 0)
    return all((np.diff(row) < 0).all() for row in rows)


def find_markers(root: Any) -> tuple[Any, dict[str, Array]] | None:
    """A view of the face, and the markers' places in its space."""
    from mathutils import Matrix

    from visemo.muscles.anatomy import markers
    from visemo.tracking.landmarks import EYE_SEPARATION
    from visemo_blender.faces.muscles.marker_objects import on_surface
    from visemo_blender.faces.muscles.muscle_rig import loose_parts, meshes_of
    from visemo_blender.studio.stage import isolated_scene

    with isolated_scene(meshes := meshes_of(root) + loose_parts(root), SIDE) as scene:
        for view in _views(root):
            if (rough := _landmarks(scene, view)) is None:
                continue
            right, left = eye_centres(rough)
            view = view @ Matrix.Translation(np.insert((left + right) / 2, 1, 0).tolist())
            view = view @ Matrix.Scale(math.dist(left, right) * 1000 / EYE_SEPARATION, 4)
            if (fine := _landmarks(scene, view)) is not None:
                places = {name: fine[each.tracked].mean(0) for name, each in markers().items()}
                if _is_square_on(places):
                    return view, on_surface(meshes, view, places)
    return None


@contextmanager
def opened(model: Path) -> Iterator[Any]:
    """The model's head. Errors about it gain the file's name."""
    load_blender()
    from visemo_blender.studio.shot_scene import addon_enabled, open_bare_model

    with quiet(), addon_enabled():
        root = open_bare_model(model.absolute())
        with blaming(model):
            yield root


def _mark_and_rig(root: Any, teeth: bool | None) -> str | None:
    """Why the animator must place the markers, if they must."""
    from visemo.muscles.anatomy import MarkerError
    from visemo_blender.character.kind import locate_face
    from visemo_blender.faces.added_mouth import rig_head
    from visemo_blender.faces.muscles.marker_objects import add_markers, rough_places, show_markers
    from visemo_blender.faces.muscles.muscle_rig import meshes_of

    if not (found := find_markers(root)):
        view = locate_face(root)
        add_markers(root, view, rough_places(meshes_of(root), view))
        return "no face found on it"
    empty = add_markers(root, *found)
    try:
        rig_head(root, teeth)
    except MarkerError as error:
        return f"its face was not found well ({error})"
    show_markers(empty, False)
    return None


def _save_for_marking(root: Any, path: Path) -> None:
    """Saved again to open on the markers, with the Muscles panel showing."""
    import bpy

    from visemo_blender.faces.muscles.marker_objects import look_at_markers, marker_empty

    look_at_markers(marker_empty(root))
    bpy.context.view_layer.objects.active = root
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True, relative_remap=False)


def face_from_mesh(model: StrPath, output: StrPath, *, teeth: bool | None = None) -> None:
    """Write a .blend of the model with shape keys. This replaces the scene that `bpy` has open.

    If no face is found, the .blend has markers to place instead, and the error says so.
    """
    model, output = Path(model), Path(output)
    if output.suffix.lower() != ".blend" or output.is_dir():
        raise VisemoError(f"{output}: the rigged model must be a .blend")
    refuse_to_overwrite(output, model)
    with staged(output) as draft, opened(model) as root:
        import bpy

        from visemo_blender.faces.added_mouth import rig_head
        from visemo_blender.faces.muscles.marker_objects import marker_empty
        from visemo_blender.faces.muscles.muscle_rig import check_bare
        from visemo_blender.studio.shot_scene import save_shot

        check_bare(root)
        failure = None
        if marker_empty(root):
            rig_head(root, teeth)
        else:
            failure = _mark_and_rig(root, teeth)
        save_shot(bpy.context.scene, None, draft)
        if failure:
            _save_for_marking(root, draft)
    if failure:
        raise VisemoError(f"{model}: {failure}, so it is not rigged yet. {NEXT.format(output)}")
