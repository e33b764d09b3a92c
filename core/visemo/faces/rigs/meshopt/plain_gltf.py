"""Rewrites a compressed .glb or .gltf as a .glb that any importer reads."""

import base64
import json
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ....errors import VisemoError
from ....files import staged
from .attribute_stream import decode_attributes
from .index_streams import decode_indices, decode_triangles
from .value_filters import FILTERS

EXTENSIONS = ("EXT_meshopt_compression", "KHR_meshopt_compression")
LISTS = ("extensionsUsed", "extensionsRequired")
INDEX_MODES = {"TRIANGLES": decode_triangles, "INDICES": decode_indices}
HEADER, CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, struct.error)


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror}") from None


def _compressed_model(data: bytes) -> tuple[Any, bytes] | None:
    """A compressed model's JSON and binary chunk. Any other file is left to the importer."""
    try:
        text, binary = data, b""
        if data.startswith(b"glTF"):
            start = HEADER.size + CHUNK.size
            end = start + CHUNK.unpack_from(data, HEADER.size)[0]
            text, binary = data[start:end], data[end + CHUNK.size :]
        model = json.loads(text)
        is_compressed = any(name in model.get(key, ()) for name in EXTENSIONS for key in LISTS)
    except MALFORMED:
        return None
    return (model, binary) if is_compressed else None


def _decoded(data: bytes, packing: Any) -> bytes:
    count, stride, mode = packing["count"], packing["byteStride"], packing["mode"]
    if mode == "ATTRIBUTES":
        elements = decode_attributes(data, count, stride)
        return FILTERS[packing.get("filter", "NONE")](elements).tobytes()
    indices = np.array(INDEX_MODES[mode](data, count))
    return indices.astype({2: "<u2", 4: "<u4"}[stride]).tobytes()


def _gather_views(model: Any, binary: bytes, path: Path) -> bytearray:
    """Move every buffer view, decoded, into one new buffer."""

    @cache
    def buffer(number: int) -> bytes:
        if not (uri := model["buffers"][number].get("uri")):
            return binary
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        if not (beside := path.parent / unquote(uri)).is_file():
            raise VisemoError(f"{path}: its data, {unquote(uri)}, is missing")
        return _contents(beside)

    def stored(view: Any) -> bytes:
        start, length = view.get("byteOffset", 0), view["byteLength"]
        if len(data := buffer(view["buffer"])[start : start + length]) != length:
            raise ValueError("the file is cut short")
        return data

    gathered = bytearray()
    for view in model.get("bufferViews", ()):
        extensions = view.get("extensions", {})
        packings = [extensions.pop(name) for name in EXTENSIONS if name in extensions]
        data = _decoded(stored(packings[0]), packings[0]) if packings else stored(view)
        if len(data) != view["byteLength"]:
            raise ValueError("it is not as long as it says")
        view.update(buffer=0, byteOffset=len(gathered))
        gathered += data + bytes(-len(data) % 4)
    model["buffers"] = [{"byteLength": len(gathered)}]
    return gathered


def _plain_glb(model: Any, binary: bytes, path: Path) -> bytes:
    gathered = _gather_views(model, binary, path)
    for key in LISTS:
        model[key] = [name for name in model.get(key, ()) if name not in EXTENSIONS]
    for image in model.get("images", ()):
        if "uri" in image and not image["uri"].startswith("data:"):  # the copy is in another folder
            image["uri"] = quote((path.absolute().parent / unquote(image["uri"])).as_posix())
    text = json.dumps(model).encode()
    text += b" " * (-len(text) % 4)
    body = CHUNK.pack(len(text), b"JSON") + text + CHUNK.pack(len(gathered), b"BIN\0") + gathered
    return HEADER.pack(b"glTF", 2, HEADER.size + len(body)) + body


@contextmanager
def uncompressed(path: Path) -> Iterator[Path]:
    """The file itself, or a passing copy if it has meshopt compression."""
    if not (found := _compressed_model(_contents(path))):
        yield path
        return
    try:
        plain = _plain_glb(*found, path)
    except MALFORMED as error:
        cause = error if type(error) is ValueError else "it breaks the format's rules"
        raise VisemoError(f"{path}: its meshopt data is damaged: {cause}") from None
    with tempfile.TemporaryDirectory(prefix="visemo-") as folder:
        with staged(copy := Path(folder, f"{path.stem}.glb")) as draft:
            draft.write_bytes(plain)
        yield copy
