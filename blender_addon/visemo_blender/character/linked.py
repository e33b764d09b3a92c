"""Keeps a linked character's settings, which Blender's library overrides do not.

An override loses settings that its library lacks, and a resync drops the overrides of its meshes.
So a local scene holds a record of both, from which they are put back.
"""

from typing import Any
from uuid import uuid4

from ..compat import copy_slot
from .nla import their_strips

RECORDS = "visemo_linked"  # on a scene
VERSION = 1
# In the settings and their record. Blender drops it whenever it rebuilds the override.
TOKEN = "token"
STRIP_SETTINGS = ("action_frame_start", "action_frame_end", "scale", "repeat", "extrapolation")


def _raw(group: Any) -> dict[str, Any]:
    """Stored values as plain dicts and lists, with no update callbacks on the way."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(each) for each in value]
        if hasattr(value, "to_dict"):
            return _raw(value)
        return value.to_list() if hasattr(value, "to_list") else value

    return {key: plain(value) for key, value in group.items()}


def _changes(own: dict[str, Any], inherited: dict[str, Any]) -> dict[str, Any]:
    """What the shot has changed. The rest goes on following the library."""
    return {
        key: _changes(value, inherited.get(key, {})) if isinstance(value, dict) else value
        for key, value in own.items()
        if value != inherited.get(key, [] if isinstance(value, list) else None)
    }


def _put(group: Any, values: dict[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, dict):
            _put(getattr(group, key), value)
            continue
        if key in group:
            del group[key]
        if value not in ([], None):
            group[key] = value


def remove_item(settings: Any, name: str, index: int) -> None:
    """Blender refuses this for the items of an override."""
    if not settings.id_data.override_library:
        getattr(settings, name).remove(index)
        return
    items = _raw(settings)[name]
    _put(settings, {name: items[:index] + items[index + 1 :]})


def clear_list(settings: Any, name: str) -> None:
    _put(settings, {name: []})


def _records(scene: Any) -> list[dict[str, Any]]:
    return [_raw(record) for record in scene.get(RECORDS, ())]


def _store(scene: Any, records: list[dict[str, Any]]) -> None:
    scene.pop(RECORDS, None)
    if records:
        scene[RECORDS] = records


def _is_overridden(block: Any) -> bool:
    return bool(block and block.override_library and not block.library)


def record(character: Any, parts: list[Any]) -> None:
    """Bring the record up to date, in every scene that has the character."""
    if not _is_overridden(character):
        return
    settings = character.visemo
    if TOKEN not in settings:
        settings[TOKEN] = uuid4().hex
    own = _raw(settings)
    own = {"lines": [], "mapping": []} | own
    latest = {
        "version": VERSION,
        "object": character,
        "settings": _changes(own, _raw(character.override_library.reference.visemo)),
        "meshes": [
            {"object": part, "data": part.data} for part in parts if _is_overridden(part.data)
        ],
    }
    for scene in (scene for scene in character.users_scene if not scene.library):
        records = _records(scene)
        if latest not in records:
            _store(scene, [*(each for each in records if each["object"] != character), latest])


def _detached(record: dict[str, Any]) -> list[tuple[Any, Any]]:
    """Each object that has gone back to the library's mesh, with the override that it had."""
    pairs = ((each["object"], each["data"]) for each in record["meshes"])
    return [
        (part, data) for part, data in pairs if part and data and part.data and part.data.library
    ]


def adrift(scene: Any) -> list[Any]:
    """The characters whose keys a resync has taken away. Only the add-on puts them back."""
    return [record["object"] for record in _records(scene) if _detached(record)]


def _in_place_of(old: Any, linked: Any) -> Any:
    """An override of the mesh that the library has now, with the animator's keys of the old one."""
    new = linked.override_create()
    before, after = (getattr(each, "shape_keys", None) for each in (old, new))
    if before and after and before.animation_data:
        animation = after.animation_data_create()
        for strip in their_strips(before):
            if strip.action and not strip.action.library:
                copy = animation.nla_tracks.new().strips.new(
                    strip.name, int(strip.frame_start), strip.action
                )
                copy_slot(strip, copy)
                for name in STRIP_SETTINGS:
                    setattr(copy, name, getattr(strip, name))
        if action := before.animation_data.action:
            animation.action = action
            copy_slot(before.animation_data, animation)
    return new


def restore(scene: Any) -> list[Any]:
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
            part.data = data if is_same else _in_place_of(data, part.data)
            resynced.append(character)
    return resynced


def forget_the_absent(scene: Any) -> None:
    """A record would keep a deleted character in the file."""
    records = _records(scene)
    present = [
        each
        for each in records
        if _is_overridden(each["object"]) and scene in each["object"].users_scene
    ]
    if present != records and not scene.library:
        _store(scene, present)
