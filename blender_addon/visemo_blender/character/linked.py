"""Keeps a linked character's settings, which Blender's library overrides do not.

An override loses settings that its library lacks, and a resync drops the overrides of its meshes.
So a local scene holds a record of both, from which they are put back.
"""

from typing import Any, cast
from uuid import uuid4

from bpy.types import ID, Mesh, Object, PropertyGroup, Scene

from ..compat import copy_slot, mesh_of
from ..settings import Character, Settings
from .nla import their_strips

RECORDS = "visemo_linked"  # on a scene
VERSION = 1
# In the settings and their record. Blender drops it whenever it rebuilds the override.
TOKEN = "token"
STRIP_SETTINGS = ("action_frame_start", "action_frame_end", "scale", "repeat", "extrapolation")


def _raw(value: Any) -> Any:
    """Read stored values as plain dicts and lists, with no update callbacks on the way."""
    if isinstance(value, list):
        return [_raw(each) for each in value]
    if isinstance(value, PropertyGroup) or hasattr(value, "to_dict"):
        return {key: _raw(each) for key, each in value.items()}
    return value.to_list() if hasattr(value, "to_list") else value


def _changes(own: dict[str, Any], inherited: dict[str, Any]) -> dict[str, Any]:
    """Pick what the shot has changed. The rest goes on following the library."""
    return {
        key: _changes(value, inherited.get(key, {})) if isinstance(value, dict) else value
        for key, value in own.items()
        if value != inherited.get(key, [] if isinstance(value, list) else None)
    }


def _put(group: PropertyGroup, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, dict):
            _put(getattr(group, key), value)
            continue
        group.pop(key, None)
        if value not in ([], None):
            group[key] = value


def remove_item(settings: Settings, name: str, index: int) -> None:
    """Blender's own `remove` refuses the items of an override."""
    if not settings.id_data.override_library:
        getattr(settings, name).remove(index)
        return
    items = _raw(settings)[name]
    _put(settings, {name: items[:index] + items[index + 1 :]})


def clear_list(settings: Settings, name: str) -> None:
    _put(settings, {name: []})


def _records(scene: Scene) -> list[dict[str, Any]]:
    return [_raw(record) for record in scene.get(RECORDS, ())]


def _store(scene: Scene, records: list[dict[str, Any]]) -> None:
    scene.pop(RECORDS, None)
    if records:
        scene[RECORDS] = records


def _is_overridden(block: ID | None) -> bool:
    return bool(block and block.override_library and not block.library)


def record(character: Character, parts: list[Object]) -> None:
    """Bring the record up to date, in every scene that has the character."""
    if not _is_overridden(character):
        return
    settings, reference = character.visemo, cast(Character, character.override_library.reference)
    if not settings.get(TOKEN):
        settings[TOKEN] = uuid4().hex
    own: dict[str, Any] = {"lines": [], "mapping": []} | _raw(settings)
    meshes = [{"object": part, "data": part.data} for part in parts if _is_overridden(part.data)]
    latest = {
        "version": VERSION,
        "object": character,
        "settings": _changes(own, _raw(reference.visemo)),
        "meshes": meshes,
    }
    for scene in (scene for scene in character.users_scene if not scene.library):
        records = _records(scene)
        if latest not in records:
            _store(scene, [*(each for each in records if each["object"] != character), latest])


def _detached(record: dict[str, Any]) -> list[tuple[Object, Mesh]]:
    """List each object that has gone back to the library's mesh, with the override that it had."""
    pairs = ((each["object"], each["data"]) for each in record["meshes"])
    return [(obj, data) for obj, data in pairs if obj and data and obj.data and obj.data.library]


def adrift(scene: Scene) -> list[Character]:
    """List the characters whose keys a resync has taken away. Only the add-on puts them back."""
    detached = (record["object"] for record in _records(scene) if _detached(record))
    return list(filter(_is_overridden, detached))


def _in_place_of(old: Mesh, linked: Mesh) -> Mesh:
    """Override the mesh that the library has now, and give it the animator's keys of the old."""
    new = linked.override_create()
    before, after = (getattr(each, "shape_keys", None) for each in (old, new))
    if not (before and after and before.animation_data):
        return new
    animation = after.animation_data_create()
    for strip in their_strips(before):
        if strip.action and not strip.action.library:
            track = animation.nla_tracks.new()
            copy = track.strips.new(strip.name, int(strip.frame_start), strip.action)
            copy_slot(strip, copy)
            for name in STRIP_SETTINGS:
                setattr(copy, name, getattr(strip, name))
    if action := before.animation_data.action:
        animation.action = action
        copy_slot(before.animation_data, animation)
    return new


def restore(scene: Scene) -> list[Character]:
    """Put back what Blender has dropped, and return the characters that had lost meshes."""
    resynced = []
    for stored in scene.get(RECORDS, ()):
        character = stored["object"]
        if stored["version"] > VERSION or not _is_overridden(character):
            continue
        if character.visemo.get(TOKEN) != stored["settings"][TOKEN]:
            _put(character.visemo, _raw(stored["settings"]))
        for part, data in _detached(stored):
            is_same = _is_overridden(data) and data.override_library.reference == part.data
            part.data = data if is_same else _in_place_of(data, mesh_of(part))
            resynced.append(character)
    return resynced


def forget_the_absent(scene: Scene) -> None:
    """A record would keep a deleted character in the file."""
    records = _records(scene)
    overridden = (each for each in records if _is_overridden(each["object"]))
    present = [each for each in overridden if scene in each["object"].users_scene]
    if present != records and not scene.library:
        _store(scene, present)
