"""Reads pictures and video as they are meant to be seen."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from PIL import Image, ImageOps

from ..arrays import Array
from ..errors import VisemoError
from ..files import opened_media

MAX_MEGAPIXELS = 64


def read_picture(path: Path) -> Array:
    """The picture as (rows, columns, 3) RGB, upright."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            if image.width * image.height > MAX_MEGAPIXELS * 1e6:
                raise Image.DecompressionBombError
            ImageOps.exif_transpose(image, in_place=True)
            if image.mode.startswith("I"):  # 16-bit grey
                return np.repeat(np.asarray(image)[..., None] >> 8, 3, -1).astype(np.uint8)
            if image.has_transparency_data:
                white = Image.new("RGBA", image.size, "white")
                over_white = Image.alpha_composite(white, image.convert("RGBA"))
                return np.asarray(over_white.convert("RGB"))
            return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))
    except Image.DecompressionBombError:
        raise VisemoError(f"{path}: larger than the limit of {MAX_MEGAPIXELS} megapixels") from None
    except (OSError, SyntaxError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a picture, or damaged"
        raise VisemoError(f"{path}: {cause}") from None


def upright(frame: av.VideoFrame, pixel_aspect: float) -> Array:
    picture = frame.to_ndarray(format="rgb24")
    if abs(pixel_aspect - 1) > 0.01:
        picture = cv2.resize(picture, None, fx=pixel_aspect, fy=1, interpolation=cv2.INTER_CUBIC)
    return np.ascontiguousarray(np.rot90(picture, round(frame.rotation / 90)))


def has_sound(video: Path) -> bool:
    with opened_media(video, "video") as container:
        return bool(container.streams.audio)


def read_video(path: Path) -> Iterator[tuple[float, av.VideoFrame, float]]:
    """Each frame's own time since the sound began, the frame, and its pixels' aspect."""
    with opened_media(path, "video") as container:
        if not container.streams.video:
            raise VisemoError(f"{path}: has no pictures")
        stream = container.streams.video[0]
        clock = (container.streams.audio or container.streams.video)[0]
        start = float((clock.start_time or 0) * (clock.time_base or 0))
        rate = stream.guessed_rate or 25
        for number, frame in enumerate(container.decode(stream)):
            time = number / rate if frame.pts is None else frame.time - start
            yield float(time), frame, float(stream.sample_aspect_ratio or 1)
