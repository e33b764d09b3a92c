"""Encodes pictures and sound: H.264 to watch, and ProRes 4444 or VP9 to lay over something."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from itertools import chain, count, pairwise, repeat
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from visemo.arrays import Array
from visemo.sound.decoding import by_pyav

SAMPLE_RATE = 48_000
BT709, SRGB_TRANSFER, LIMITED_RANGE = 1, 13, 1  # FFmpeg's numbers


class Encoding(NamedTuple):
    codec: str
    opaque: str  # the pixel format
    translucent: str | None
    sound: str
    options: dict[str, str]  # the codec's
    container: dict[str, str]


H264 = {"crf": "17", "preset": "superfast"}
PRORES = {"profile": "4444", "vendor": "apl0"}
VP9 = {"crf": "20", "b": "0", "cpu-used": "4", "row-mt": "1"}
ENCODINGS = {
    ".mp4": Encoding("libx264", "yuv420p", None, "aac", H264, {"movflags": "+faststart"}),
    ".mov": Encoding("prores_ks", "yuv444p10le", "yuva444p10le", "pcm_s16le", PRORES, {}),
    ".webm": Encoding("libvpx-vp9", "yuv420p", "yuva420p", "libopus", VP9, {}),
}


def read_frame(path: Path) -> Array:
    """One of our own renders, as (rows, columns, 3), or 4 if it has alpha."""
    with Image.open(path) as image:
        if image.mode.startswith("I"):  # 16-bit grey, which converting would clip
            return np.repeat(np.asarray(image)[..., None] >> 8, 3, -1).astype(np.uint8)
        return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


@cache
def _dimmed() -> Array:
    """Each sRGB value at each alpha. It is the light that alpha scales, and not the value."""
    value, alpha = np.meshgrid(*[np.linspace(0, 1, 256)] * 2)
    light = alpha * np.where(value > 0.04045, ((value + 0.055) / 1.055) ** 2.4, value / 12.92)
    shown = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, light * 12.92)
    return np.round(255 * shown).astype(np.uint8)


def over_black(picture: Array) -> Array:
    colours, alpha = picture[..., :3], picture[..., 3:]
    return _dimmed()[alpha, colours] if alpha.size and alpha.min() < 255 else colours


def _for_h264(picture: Array) -> Array:
    """Over black, as in Blender's own videos, and with even sides."""
    picture = over_black(picture)
    extra = [(0, side % 2) for side in picture.shape[:2]]
    return np.pad(picture, [*extra, (0, 0)], "edge") if np.any(extra) else picture


def _stereo_chunks(path: Path) -> Iterator[Array]:
    # FFmpeg would spread a mono voice over two channels 3 dB down.
    for _, samples in by_pyav(path, SAMPLE_RATE, most_channels=2):
        yield np.broadcast_to(samples.T, (2, len(samples)))


def _sound_by_frame(path: Path, fps: Fraction) -> Iterator[av.AudioFrame]:
    """The sound that goes with each picture, then silence for ever."""
    chunks = chain(_stereo_chunks(path), repeat(np.zeros((2, SAMPLE_RATE), np.float32)))
    waiting = np.zeros((2, 0), np.float32)
    for start, end in pairwise(round(frame * SAMPLE_RATE / fps) for frame in count()):
        while waiting.shape[1] < end - start:
            waiting = np.hstack([waiting, next(chunks)])
        samples, waiting = np.split(waiting, [end - start], 1)
        sound = av.AudioFrame.from_ndarray(samples.copy(), "fltp", "stereo")
        sound.sample_rate, sound.pts = SAMPLE_RATE, start
        yield sound


def write_video(
    path: Path,
    pictures: Iterable[Array],
    fps: Fraction,
    audio: Path | None,
    pixel_aspect: float = 1,
    suffix: str = "",
) -> None:
    """Encode RGB or RGBA pictures as they come. The sound is cut or padded to fit.

    `suffix` names the format where the path's own does not.
    """
    suffix = (suffix or path.suffix).lower()
    encoding = ENCODINGS[suffix]
    rest = iter(pictures) if encoding.translucent else map(_for_h264, pictures)
    height, width, channels = (first := next(rest)).shape
    pixels = encoding.translucent if channels == 4 and encoding.translucent else encoding.opaque
    with av.open(f"file:{path}", "w", suffix[1:], encoding.container) as container:
        video: Any = container.add_stream(encoding.codec, fps, encoding.options)
        video.width, video.height, video.pix_fmt = width, height, pixels
        video.codec_context.sample_aspect_ratio = Fraction(pixel_aspect).limit_denominator(1000)
        codec, converter = video.codec_context, VideoReformatter()
        codec.thread_type = "AUTO"
        codec.colorspace = codec.color_primaries = BT709
        codec.color_trc, codec.color_range = SRGB_TRANSFER, LIMITED_RANGE
        if audio:
            voice: Any = container.add_stream(encoding.sound, SAMPLE_RATE, layout="stereo")
            voice.bit_rate = 160_000
            sounds = _sound_by_frame(audio, fps)

        def encode(index: int, picture: Array) -> None:
            given = "rgba" if picture.shape[2] == 4 else "rgb24"
            frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(picture), given)
            frame = converter.reformat(frame, format=pixels, dst_colorspace=BT709)
            frame.pts = index
            container.mux(video.encode(frame))
            if audio:
                container.mux(voice.encode(next(sounds)))

        with ThreadPoolExecutor(1) as pool:  # each is encoded while the next is made
            last = pool.submit(lambda: None)
            for numbered in enumerate(chain([first], rest)):
                last.result()
                last = pool.submit(encode, *numbered)
            last.result()
        container.mux(video.encode())
        if audio:
            container.mux(voice.encode())
