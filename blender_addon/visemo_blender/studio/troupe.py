"""Brings in the characters who play a script's names, and stands them where they can talk."""

import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import cast

import bpy
from bpy.types import Context, Object, Scene
from mathutils import Matrix, Vector

from visemo import VisemoError
from visemo.dialogue.casting import namesakes, seed_of, sex_of
from visemo.faces.kinds import face_named
from visemo.faces.rigs.drawing_names import words_of

from ..character.casting import has_controls, likeliest_character
from ..character.kind import kind_of, locate_face
from ..character.linked import clear_list
from ..character.mapping import make_character
from ..character.parts import characters, objects_of, parts_of, rendered_objects, root_of
from ..faces import kind_named
from ..faces.head import SEED
from ..faces.head.objects import EYE_HEIGHT, is_built_in_head
from ..faces.importers import BARE_HINT, tidy_import
from ..faces.meshes import add_object
from ..gaze.eyes import eyes_of, remember_eyes
from ..settings import Character

APART = 0.72  # metres between neighbours' eyes
SPANS = {1: 0, 2: 50, 3: 56}  # degrees from the middle of the arc to either end, by how many stand
WIDEST_SPAN, FLAT_APART = 72, 0.5
OWN_SIZES = 0.6, 1.7  # of a head against an adult's, outside which a model is scaled
ARM, HELD_OUT, HANGING = {"arm", "upperarm"}, 0.5, 0.25  # how far sideways, of its length


def seed_of_head(obj: Object) -> int | None:
    return obj.data.get(SEED, 0) if is_built_in_head(obj) else None


def sex_for(name: str, character: Object | None, face: str = "") -> str:
    return sex_of(name, seed_of_head(character) if character else seed_of(face))


def players(scene: Scene, names: Collection[str]) -> dict[str, Character]:
    """Return who has played each name before."""
    roles = {name: each for each in characters(scene) for name in each.visemo.role.splitlines()}
    return {name: roles[name.casefold()] for name in names if name.casefold() in roles}


def give_role(scene: Scene, character: Character, name: str) -> None:
    for each in (each for each in characters(scene) if not each.library):
        others = [own for own in each.visemo.role.splitlines() if own != name.casefold()]
        each.visemo.role = "\n".join(others + [name.casefold()] * (each == character))


def guessed_cast(
    scene: Scene, names: list[str], first: Object | None, taken: Collection[str], takes_anyone: bool
) -> dict[str, Object]:
    """Cast by the past and by names. The rest go to `first`, and then to the other characters.

    Those who have another role are passed over, unless it `takes_anyone`.
    """
    chosen = dict[str, Object](players(scene, names))

    def free(among: Iterable[Object | None]) -> list[Object]:
        own = (each for each in dict.fromkeys(among) if each and not each.library)
        return [each for each in own if each.name not in taken and each not in chosen.values()]

    rigs = {each.name: each for each in free(map(root_of, scene.objects)) if has_controls(each)}
    found = namesakes([name for name in names if name not in chosen], list(rigs))
    chosen |= {name: rigs[rig] for name, rig in found.items()}
    busy = [each for each in characters(scene) if each.visemo.role and not takes_anyone]
    rest = [each for each in free([first, *characters(scene)]) if each not in busy]
    return chosen | dict(zip([name for name in names if name not in chosen], rest, strict=False))


def _append(scene: Scene, path: Path) -> Object:
    """Append a file's character, without its set, cameras and lights."""
    try:
        with bpy.data.libraries.load(str(path)) as (found, wanted):  # type: ignore[func-returns-value, attr-defined]
            wanted.scenes = list(found.scenes)
    except OSError:
        raise VisemoError(f"{path}: Blender cannot open it") from None
    scenes = cast(list[Scene], wanted.scenes)
    scene.collection.children.link(own := bpy.data.collections.new(path.stem))
    for obj in {each for other in scenes for each in rendered_objects(other.view_layers[0])}:
        own.objects.link(obj)
    bpy.data.batch_remove(scenes)
    bpy.context.view_layer.update()
    if root := cast(Character, likeliest_character(own.objects)):
        make_character(root)
        clear_list(root.visemo, "lines")
    for obj in set(own.objects) - set(objects_of(root) if root else ()):
        own.objects.unlink(obj)
    if not root:
        raise VisemoError(f"{path}: has no shape keys, bones or drawings; {BARE_HINT}")
    return root


def _lower_arms(rig: Object) -> None:
    """Models come in a T-pose, in which nobody talks."""
    bpy.context.view_layer.update()
    left, _, up = (rig.matrix_world.inverted() @ locate_face(rig)).to_3x3().normalized().col
    arms = [bone for bone in rig.pose.bones if ARM & set(words_of(bone.name))]
    for arm in (e for e in arms if e.children and not set(arms) & set(e.parent_recursive)):
        way = max((each.head - arm.head for each in arm.children_recursive), key=lambda e: e.length)
        if abs(out := way.normalized().dot(left)) > HELD_OUT:
            turn = way.rotation_difference(left * math.copysign(HANGING, out) - up).to_matrix()
            shoulder = Matrix.Translation(arm.head)
            arm.matrix = shoulder @ turn.to_4x4() @ shoulder.inverted() @ arm.matrix


def _add(context: Context, name: str, face: str) -> Character:
    file = face_named(face).file
    if file and file.suffix.lower() == ".blend":
        return cast(Character, _append(context.scene, file.absolute()))
    kind = kind_named(source := str(file.absolute()) if file else face)
    others = set(bpy.data.materials)
    root = kind.add(context, source, transparent=False)
    if file and kind.shading == "lit":
        tidy_import(root, file, others)
        if root.pose:
            _lower_arms(root)
    root.name = name.title()
    make_character(root)
    return cast(Character, root)


def _marks(count: int, is_flat: bool) -> list[Matrix]:
    """Where the eyes of so many go: on an arc that is open to -y, each facing its middle."""
    offsets = [each - (count - 1) / 2 for each in range(count)]
    if is_flat or count < 2:
        return [Matrix.Translation((FLAT_APART * each, 0, EYE_HEIGHT)) for each in offsets]
    step = math.radians(2 * SPANS.get(count, WIDEST_SPAN) / (count - 1))
    away = Matrix.Translation((0, APART / 2 / math.sin(step / 2), EYE_HEIGHT))
    return [Matrix.Rotation(-step * each, 4, "Z") @ away for each in offsets]


def faced(character: Character) -> Matrix:
    """Locate a face. With no bones to tell, it is turned as its gaze takes it to be."""
    face = locate_face(character)
    if character.pose or kind_of(character).shading != "lit":
        return face
    turn = (character.matrix_world @ Matrix(eyes_of(character).place.tolist())).to_quaternion()
    return Matrix.LocRotScale(face.translation, turn, face.to_scale())


def _upright(face: Matrix) -> Matrix:
    ahead = face.to_quaternion() @ Vector((0, -1, 0))
    return Matrix.Translation(face.translation) @ Matrix.Rotation(
        math.atan2(ahead.x, -ahead.y), 4, "Z"
    )


def _stand(character: Character, mark: Matrix) -> None:
    if is_built_in_head(character):
        character.matrix_world = mark @ Matrix.Translation((0, 0, -EYE_HEIGHT))
        return
    size = (face := locate_face(character)).to_scale().x
    fit = Matrix.Scale(1 if OWN_SIZES[0] < size < OWN_SIZES[1] else 1 / size, 4)
    # By a parent, as its own place may be keyed.
    tops = {[each, *_parents(each)][-1] for each in objects_of(character)}
    stand = add_object(f"{character.name} Mark", None, character.users_collection[0])
    stand.matrix_world, stand.empty_display_size = mark @ fit @ _upright(face).inverted(), 0.1
    for each in tops:
        each.parent, each.matrix_parent_inverse = stand, Matrix()


def _parents(obj: Object) -> list[Object]:
    return [obj.parent, *_parents(obj.parent)] if obj.parent else []


def add_players(
    context: Context,
    chosen: Mapping[str, Object | None],
    faces: Mapping[str, str],
    unseen: Collection[str],
) -> dict[str, Character]:
    """Make a character for each name, from its face where it has none. Only those are moved."""
    scene, standing = context.scene, characters(context.scene)
    added = {name: _add(context, name, faces[name]) for name, own in chosen.items() if not own}
    players = {name: cast(Character, own or added[name]) for name, own in chosen.items()}
    for name, character in players.items():
        make_character(character)
        give_role(scene, character, name)
    context.view_layer.update()
    for character in added.values():
        remember_eyes(character)
    seen = [each for name, each in players.items() if name not in unseen or name not in added]
    seen = list(dict.fromkeys(seen))
    marks = _marks(len(seen), all(kind_of(each).shading != "lit" for each in seen))
    sizes = [locate_face(each).to_scale().x for each in seen if not is_built_in_head(each)]
    room = min(max([1.0, *sizes]), OWN_SIZES[1])
    for mark in marks:  # large heads need more
        mark.translation.xy *= room
    stays = [each for each in seen if each not in added.values()]
    if stays:
        stage = _upright(faced(stays[0])) @ marks[seen.index(stays[0])].inverted()
    else:
        stage = Matrix.Translation(scene.cursor.location)
    taken = [locate_face(each).translation for each in {*standing, *stays} if is_seen(each)]
    for character, mark in zip(seen, marks, strict=True):
        if character in added.values():
            while any(((stage @ mark).translation - each).length < APART / 2 for each in taken):
                mark = mark @ Matrix.Translation((APART / 2, 0, 0))
            _stand(character, stage @ mark)
            taken.append((stage @ mark).translation)
    context.view_layer.update()
    for character in added.values():
        if character not in seen:  # a voice only
            character.visemo.converses = False
            for part in parts_of(character):
                part.hide_render = True
                part.hide_set(True)
    return players


def is_seen(character: Character) -> bool:
    """A voice-over's head is hidden."""
    return not all(part.hide_render for part in parts_of(character))
