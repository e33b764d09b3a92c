"""Runs inside a worker's Blender, whichever version that is, so it imports nothing of ours.

It takes JSON requests on standard input, and answers on lines of standard output that start with
a marker. Everything else there is Blender's own.
"""

import json
import os
import queue
import re
import runpy
import shutil
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import bpy

MARKER = "@visemo "
SCRATCH = Path(os.environ["VISEMO_SCRATCH"])
WALK, DEVICES = (
    runpy.run_path(f"{os.environ['VISEMO_STANDALONE']}/{name}.py")
    for name in ("data_walk", "cycles_device")
)
# What a frame's files are written to. It is renamed to ready/FRAME when they are all there.
WRITING = SCRATCH / "writing"
FORMAT = ("media_type", "file_format", "color_mode", "color_depth", "views_format")
EXR = ("OPEN_EXR", "OPEN_EXR_MULTILAYER")


def _frozen(path: str, library: Any, files: Path) -> str:
    """Where a path lies in the shot's copy of the submitter's folders."""
    whole = os.path.normpath(bpy.path.abspath(path, library=library).replace("\\", "/"))
    within = Path(whole).relative_to(files) if Path(whole).is_relative_to(files) else whole
    parts = PurePosixPath(str(within).replace("\\", "/").replace(":", "")).parts
    frozen = str(files.joinpath(*(part for part in parts if part.strip("/."))))
    return path if frozen == whole else frozen + "/" * path.endswith(("/", "\\"))


def _use_frozen_libraries(files: Path) -> None:
    # Reloading a library can bring in others.
    for _ in range(16):
        astray = {
            each.name: path
            for each in bpy.data.libraries
            if not each.packed_file
            and (path := _frozen(each.filepath, None, files)) != each.filepath
            if Path(path).exists()
        }
        if not astray:
            break
        for name, path in astray.items():
            if name in bpy.data.libraries:
                bpy.data.libraries[name].filepath = path
                bpy.data.libraries[name].reload()


def _use_frozen_files(files: Path) -> None:
    for block, struct, name in list(WALK["find_properties"](WALK["is_path"])):
        path, kind = getattr(struct, name), struct.bl_rna.identifier
        is_kept = getattr(block, "packed_file", None) or "Library" in kind or "Output" in kind
        if is_kept or path in ("", "<builtin>"):
            continue
        if (frozen := _frozen(path, block.library, files)) != path:
            setattr(struct, name, frozen)


def _output_nodes() -> Iterator[Any]:
    of_scenes = (getattr(scene, "node_tree", None) for scene in bpy.data.scenes)
    for tree in filter(None, [*bpy.data.node_groups, *of_scenes]):
        yield from (node for node in tree.nodes if node.bl_idname == "CompositorNodeOutputFile")


def _within(name: str) -> str:
    return re.sub(r"\.\.|:", "_", name).lstrip("/\\")


def _confine_outputs(folder: Path) -> None:
    for number, node in enumerate(_output_nodes()):
        plain = re.sub(r"[^\w-]+", "_", node.name)
        if hasattr(node, "base_path"):
            node.base_path = f"{folder}/{number}_{plain}/"
            for slot in node.file_slots:
                slot.path = _within(slot.path)
        else:
            node.directory, node.file_name = f"{folder}/{number}_{plain}/", _within(node.file_name)
            for item in node.file_output_items:
                if _within(item.name) != item.name:
                    item.name = _within(item.name)


def _set_format(scene: Any, file_format: str, depth: str) -> None:
    settings = scene.render.image_settings
    has_alpha = scene.render.film_transparent or settings.color_mode == "RGBA"
    mode = "RGBA" if has_alpha else settings.color_mode
    if file_format == "PNG" and settings.views_format == "MULTIVIEW":  # which only EXR has
        settings.views_format = "INDIVIDUAL"
    if hasattr(settings, "media_type"):
        settings.media_type = "IMAGE"
    settings.file_format = file_format
    settings.color_mode, settings.color_depth = mode, depth


def _choose_format(scene: Any, keep: str | None) -> None:
    """Kept frames stay in the scene's own format if that is of the kind asked for."""
    own = scene.render.image_settings.file_format
    if keep == "exr" and own not in EXR:
        _set_format(scene, "OPEN_EXR", "16")
    elif not keep or (keep == "png" and own != "PNG"):
        _set_format(scene, "PNG", "8")


def open_shot(
    blend: str, files: str, scene: str, keep: str | None, trusted: bool, threads: int, device: str
) -> None:
    os.umask(~Path(files).stat().st_mode & 0o077)  # for the caches that Blender writes there
    # Before anything is evaluated too, as Blender 4 looks for a bake only once.
    early = bpy.app.handlers.persistent(lambda *_: _use_frozen_files(Path(files)))
    bpy.app.handlers.version_update.append(early)
    bpy.ops.wm.open_mainfile(filepath=blend, load_ui=False, use_scripts=trusted)
    bpy.app.handlers.version_update.remove(early)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = trusted
    modifiers = (modifier for each in bpy.data.objects for modifier in each.modifiers)
    if not bpy.app.binary_path and any(getattr(m, "fluid_type", "") == "DOMAIN" for m in modifiers):
        raise RuntimeError("fluids do not work in the bpy module; start the worker with --blender")
    _use_frozen_libraries(Path(files))
    _use_frozen_files(Path(files))
    _confine_outputs(WRITING / "outputs")
    for each in bpy.data.scenes:
        DEVICES["use_device"](each, device)
        each.render.use_render_cache = False
        if threads:
            each.render.threads_mode, each.render.threads = "FIXED", threads
        # Freestyle runs its scripts whether or not scripts are allowed.
        modes = (layer.freestyle_settings.mode for layer in each.view_layers)
        if not trusted and "SCRIPT" in modes:
            each.render.use_freestyle = False
    if bpy.context.scene.name != scene:
        bpy.context.window_manager.windows[0].scene = bpy.data.scenes[scene]
    render = bpy.data.scenes[scene].render
    render.filepath, render.use_file_extension = f"{WRITING}/frames/######", True
    render.use_overwrite, render.use_placeholder = True, False
    _choose_format(bpy.data.scenes[scene], keep)


@contextmanager
def _as_png(scene: Any, has_alpha: bool) -> Iterator[None]:
    settings = scene.render.image_settings
    before = {name: getattr(settings, name) for name in FORMAT if hasattr(settings, name)}
    _set_format(scene, "PNG", "8")
    if not has_alpha:
        settings.color_mode = "RGB"
    try:
        yield
    finally:
        for name, value in before.items():
            if value and getattr(settings, name) != value:
                setattr(settings, name, value)


def play_through(scene: str, last: int) -> None:
    """Play the scene before rendering, as Blender's own loop leaves unbaked cloth frozen."""
    shown = bpy.data.scenes[scene]
    caches = (
        struct.point_cache for _, struct, _ in WALK["find_properties"](WALK["named"]("point_cache"))
    )
    if starts := [cache.frame_start for cache in caches if cache and not cache.is_baked]:
        for frame in range(min(starts), last + 2):
            shown.frame_set(frame)


def _first_view(scene: Any, has_alpha: bool) -> Path:
    result = next(image for image in bpy.data.images if image.type == "RENDER_RESULT")
    # With several views, Blender reports a failure though it has written them.
    with _as_png(scene, has_alpha), suppress(*[RuntimeError] * scene.render.use_multiview):
        result.save_render(f"{WRITING}/views/view.png", scene=scene)
    return min(WRITING.glob("views/*"))


def _write_for_video(scene: Any, frame: int, flat: bool) -> None:
    """One PNG stands for each frame, whatever else is kept."""
    if not (wanted := WRITING / f"frames/{frame:06}.png").exists():
        views = sorted(WRITING.glob(f"frames/{frame:06}*.png"))
        shutil.copyfile(views[0] if views else _first_view(scene, has_alpha=True), wanted)
    if flat and scene.render.film_transparent:
        # Blender lays it over black before its view transform, which the other PNG cannot undo.
        _first_view(scene, has_alpha=False).replace(wanted.with_suffix(".flat.png"))


def _render(scene: Any, first: int, last: int) -> None:
    """Render by Blender's own loop, which alone steps simulations and numbers files as it does."""
    whole, handlers = (scene.frame_start, scene.frame_end), bpy.app.handlers.render_init

    def restore_range(*_: Any) -> None:
        """The loop has taken its range by now, and drivers may read the scene's."""
        scene.frame_start, scene.frame_end = whole

    scene.frame_start, scene.frame_end = first, last
    handlers.append(restore_range)
    bpy.ops.render.render(animation=True, scene=scene.name)
    handlers.remove(restore_range)


def render_frames(scene: str, first: int, last: int, flat: bool) -> None:
    shown, handlers = bpy.data.scenes[scene], bpy.app.handlers.render_write

    def hand_over(*_: Any) -> None:
        frame = shown.frame_current
        _write_for_video(shown, frame, flat)
        shutil.rmtree(SCRATCH / f"ready/{frame}", ignore_errors=True)
        shutil.move(WRITING, SCRATCH / f"ready/{frame}")  # a virus scanner can block a renaming
        _answer(frame=frame)

    shutil.rmtree(WRITING, ignore_errors=True)
    (SCRATCH / "ready").mkdir(exist_ok=True)
    handlers.append(hand_over)
    _render(shown, first, last)
    handlers.remove(hand_over)


def mix_sound(scene: str, path: str) -> None:
    if bpy.data.sounds:
        with bpy.context.temp_override(scene=bpy.data.scenes[scene]):
            bpy.ops.sound.mixdown(filepath=path, container="WAV", codec="PCM", format="S16")


def _answer(**fields: Any) -> None:
    os.write(1, f"\n{MARKER}{json.dumps(fields)}\n".encode())


def serve() -> None:
    requests: queue.Queue[str] = queue.Queue()
    # On Windows a library that loads waits for whoever is reading standard input.
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        for line in lines:
            requests.put(line)
        # The worker is gone, so nobody wants the frame in hand.
        shutil.rmtree(SCRATCH, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    served = open_shot, play_through, render_frames, mix_sound
    actions: dict[str, Any] = {each.__name__: each for each in served}
    device = DEVICES["choose_device"](os.environ["VISEMO_DEVICE"])
    _answer(version=bpy.app.version[:2], device=device)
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
