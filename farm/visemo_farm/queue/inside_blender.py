"""Runs inside a worker's Blender, whichever version that is, so it imports nothing of ours.

It takes JSON requests on standard input, and answers on lines of standard output that start with
a marker. Everything else there is Blender's own.
"""

import json
import os
import queue
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import bpy

MARKER = "@visemo "
FILE_USERS = ("images", "sounds", "fonts", "movieclips", "volumes", "cache_files")


def _frozen(path: str, files: Path) -> str:
    """A relative path already points into the shot's copy of the submitter's folders."""
    if path.startswith(("//", "<", str(files))) or not path:
        return path
    parts = PurePosixPath(os.path.normpath(path).replace("\\", "/").replace(":", "")).parts
    return str(files.joinpath(*(part for part in parts if part.strip("/.")))) + "/" * path.endswith(
        "/"
    )


def _use_frozen_files(files: Path) -> None:
    # Reloading a library can bring in others.
    for _ in range(16):
        astray = [
            each.name
            for each in bpy.data.libraries
            if not each.packed_file and _frozen(each.filepath, files) != each.filepath
            if Path(_frozen(each.filepath, files)).exists()
        ]
        if not astray:
            break
        for library in filter(None, map(bpy.data.libraries.get, astray)):
            library.filepath = _frozen(library.filepath, files)
            library.reload()
    holders = [each for kind in FILE_USERS for each in getattr(bpy.data, kind)]
    for editor in filter(None, (scene.sequence_editor for scene in bpy.data.scenes)):
        holders += editor.strips_all if hasattr(editor, "strips_all") else editor.sequences_all
    for holder in holders:
        name = "directory" if hasattr(holder, "directory") else "filepath"
        path = getattr(holder, name, "")
        if not getattr(holder, "packed_file", None) and _frozen(path, files) != path:
            setattr(holder, name, _frozen(path, files))


def _output_nodes() -> Iterator[Any]:
    trees = [
        *bpy.data.node_groups,
        *(getattr(scene, "node_tree", None) for scene in bpy.data.scenes),
    ]
    for tree in filter(None, trees):
        yield from (node for node in tree.nodes if node.bl_idname == "CompositorNodeOutputFile")


def _plain(name: str) -> str:
    return re.sub(r"[^\w#-]+", "_", name)


def _confine_outputs(folder: Path) -> None:
    for number, node in enumerate(_output_nodes()):
        own = f"{folder}/{number}_{_plain(node.name)}/"
        if hasattr(node, "base_path"):
            node.base_path = own
            for slot in node.file_slots:
                slot.path = _plain(slot.path)
        else:
            node.directory, node.file_name = own, _plain(node.file_name)
            for item in node.file_output_items:
                item.name = _plain(item.name)


def open_shot(
    blend: str, files: str, scene: str, scratch: str, trusted: bool, threads: int
) -> None:
    bpy.ops.wm.open_mainfile(filepath=blend, load_ui=False, use_scripts=trusted)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = trusted
    _use_frozen_files(Path(files))
    _confine_outputs(Path(scratch, "outputs"))
    for each in bpy.data.scenes:
        each.render.use_render_cache = False
        if threads:
            each.render.threads_mode, each.render.threads = "FIXED", threads
        # Freestyle runs its scripts whether or not scripts are allowed.
        if not trusted and any(
            layer.freestyle_settings.mode == "SCRIPT" for layer in each.view_layers
        ):
            each.render.use_freestyle = False
    if bpy.context.scene.name != scene:
        bpy.context.window_manager.windows[0].scene = bpy.data.scenes[scene]


def render_frame(scene: str, frame: int, scratch: str, kinds: list[str]) -> None:
    shown = bpy.data.scenes[scene]
    shown.frame_set(frame)
    bpy.ops.render.render(scene=scene)
    settings = shown.render.image_settings
    for kind in kinds:
        if hasattr(settings, "media_type"):
            settings.media_type = "IMAGE"
        if settings.file_format != (wanted := {"png": "PNG", "exr": "OPEN_EXR"}[kind]):
            settings.file_format = wanted
            settings.color_depth = {"png": "8", "exr": "16"}[kind]
        result = next(image for image in bpy.data.images if image.type == "RENDER_RESULT")
        result.save_render(f"{scratch}/frame.{kind}", scene=shown)


def mix_sound(scene: str, path: str) -> None:
    if bpy.data.sounds:
        with bpy.context.temp_override(scene=bpy.data.scenes[scene]):
            bpy.ops.sound.mixdown(filepath=path, container="WAV", codec="PCM", format="S16")


def _answer(**fields: Any) -> None:
    os.write(1, f"\n{MARKER}{json.dumps(fields)}\n".encode())


def serve() -> None:
    requests: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        os._exit(0)  # the worker is gone, so nobody wants the frame in hand

    threading.Thread(target=listen, daemon=True).start()
    actions: dict[str, Any] = {each.__name__: each for each in (open_shot, render_frame, mix_sound)}
    _answer(version=bpy.app.version[:2])
    while True:
        request = json.loads(requests.get())
        try:
            actions[request.pop("action")](**request)
            _answer()
        except Exception as error:  # noqa: BLE001
            traceback.print_exc()
            _answer(error=str(error).strip() or repr(error))


if __name__ == "__main__":
    serve()
