"""Writes a quick video of a scene, with Blender's own encoder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Scene, bpy_struct

from visemo import VisemoError
from visemo.files import staged

from ..compat import video_format
from ..timeline.sound_strips import frame_rate
from ..timeline.speeches import captions_in
from .drafting import changed_for_now, draft_settings
from .stage import ENGINES

LONGEST_SIDE = 960  # pixels
LETTERS = 0.04  # of the picture's height
FFMPEG = (
    *("audio_codec", "audio_bitrate", "video_bitrate", "maxrate", "minrate", "buffersize"),
    *(
        "packetsize",
        "muxrate",
        "gopsize",
        "ffmpeg_preset",
        "constant_rate_factor",
        "codec",
        "format",
    ),
)
H264 = {"format": "MPEG4", "codec": "H264", "constant_rate_factor": "HIGH", "audio_codec": "AAC"}


def _settings(
    scene: Scene, path: Path, numbers: bool, words: bool
) -> list[tuple[bpy_struct, str, object]]:
    render = scene.render
    most = LONGEST_SIDE / max(render.resolution_x, render.resolution_y)
    scale = min(most, render.resolution_percentage / 100)
    width, height = (2 * round(scale * e / 2) for e in (render.resolution_x, render.resolution_y))
    stamps = (each for each in render.bl_rna.properties.keys() if each.startswith("use_stamp_"))  # noqa: SIM118
    own = dict[str, object].fromkeys(stamps, False) | {
        "use_stamp": numbers or words,
        "use_stamp_frame": numbers,
        "use_stamp_note": words,
        "stamp_note_text": "",
        "stamp_font_size": max(round(LETTERS * height), 8),
        "stamp_foreground": (1, 1, 1, 1),
        "stamp_background": (0, 0, 0, 0.6),
        "resolution_x": width,
        "resolution_y": height,
        "resolution_percentage": 100,
        "filepath": str(path),
        "use_sequencer": True,  # or there is no sound
        **dict.fromkeys(("use_border", "use_multiview", "use_freestyle"), False),
        **dict.fromkeys(("use_compositing", "use_file_extension"), False),
    }
    return [
        *((render, name, value) for name, value in own.items()),
        # Choosing a video sets some of these, so they are noted first.
        *((render.ffmpeg, name, getattr(render.ffmpeg, name)) for name in FFMPEG),
        *video_format(scene),
        *((render.ffmpeg, name, value) for name, value in H264.items()),
        (scene.display, "render_aa", "FXAA"),
        (scene, "frame_step", 1),
        (scene, "frame_current", scene.frame_current),
    ]


@contextmanager
def _dialogue_stamped(scene: Scene) -> Iterator[None]:
    captions, rate = captions_in(scene), float(frame_rate(scene))

    def stamp(*_: object) -> None:
        now = (scene.frame_current - scene.frame_start) / rate
        said = (f"{e.speaker}: {e.text}" for e in captions if e.start <= now < e.end)
        scene.render.stamp_note_text = "\n".join(said)

    bpy.app.handlers.frame_change_pre.append(stamp)
    try:
        yield
    finally:
        bpy.app.handlers.frame_change_pre.remove(stamp)


def playblast(scene: Scene, path: Path, numbers: bool, words: bool) -> None:
    """Through the scene's cameras. Every setting is put back afterwards."""
    if not scene.camera:
        raise VisemoError("The scene has no camera; press Coverage")
    if not bpy.app.build_options.codec_ffmpeg:
        raise VisemoError("This Blender was built without FFmpeg, so it writes no video")
    with (
        staged(path, costly=True) as draft,
        changed_for_now(_settings(scene, draft, numbers, words)),
        draft_settings(scene, is_halved=False),
        _dialogue_stamped(scene),
    ):
        try:
            if bpy.app.background or scene.render.engine != ENGINES["draft"]:
                bpy.ops.render.render(animation=True, scene=scene.name)
            else:
                bpy.ops.render.opengl(animation=True, view_context=False)
        except RuntimeError as error:
            raise VisemoError(f"{path}: {str(error).removeprefix('Error: ').strip()}") from None
