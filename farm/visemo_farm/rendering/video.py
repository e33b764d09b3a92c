"""Encodes pictures and sound as H.264 and AAC in an .mp4."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import chain, count, pairwise, repeat
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from visemo import VisemoError
from visemo.arrays import Array

SAMPLE_RATE = 48_000
BT709, SRGB_TRANSFER, LIMITED_RANGE = 1, 13, 1  # FFmpeg's numbers


def read_frame(path: Path) -> Array:
    """One of our own renders, which needs none of the checks on a user's picture."""
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"))


def _stereo_chunks(path: Path) -> Iterator[Array]:
    try:
        with path.open("rb") as file, av.open(file, "r") as container:
            if not container.streams.audio:
                raise VisemoError(f"{path}: has no sound")
            mono = container.streams.audio[0].channels == 1
            # FFmpeg would spread a mono voice over two channels 3 dB down.
            resampler = av.AudioResampler("fltp", "mono" if mono else "stereo", SAMPLE_RATE)
            for frame in chain(container.decode(audio=0), [None]):
                for part in resampler.resample(frame):
                    yield np.nan_to_num(part.to_ndarray()).repeat(1 + mono, 0)
    except (av.FFmpegError, ValueError):
        raise VisemoError(f"{path}: not a sound file, or damaged") from None
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror}") from None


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
    path: Path, pictures: Iterable[Array], size: tuple[int, int], fps: Fraction, audio: Path | None
) -> None:
    """Encode (rows, columns, 3) pictures as they come. The sound is cut or padded to fit."""
    with av.open(f"file:{path}", "w", "mp4", {"movflags": "+faststart"}) as container:
        video = container.add_stream("libx264", fps, {"crf": "17", "preset": "superfast"})
        video.width, video.height, video.pix_fmt = *size, "yuv420p"
        codec, converter = video.codec_context, VideoReformatter()
        codec.thread_type = "AUTO"
        codec.colorspace = codec.color_primaries = BT709
        codec.color_trc, codec.color_range = SRGB_TRANSFER, LIMITED_RANGE
        if audio:
            voice = container.add_stream("aac", SAMPLE_RATE, layout="stereo", bit_rate=160_000)
            sounds = _sound_by_frame(audio, fps)

        def encode(index: int, picture: Array) -> None:
            frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(picture), "rgb24")
            frame = converter.reformat(frame, format="yuv420p", dst_colorspace=BT709)
            frame.pts = index
            container.mux(video.encode(frame))
            if audio:
                container.mux(voice.encode(next(sounds)))

        with ThreadPoolExecutor(1) as pool:  # each is encoded while the next is made
            last = pool.submit(lambda: None)
            for numbered in enumerate(pictures):
                last.result()
                last = pool.submit(encode, *numbered)
            last.result()
        container.mux(video.encode())
        if audio:
            container.mux(voice.encode())
