"""Contact sheets of every emotion or viseme."""

from pathlib import Path

from visemo import VisemoError
from visemo.acting.emotion.catalog import emotions
from visemo.acting.poses import held_poses
from visemo.errors import unknown_name
from visemo.files import StrPath, staged
from visemo.performance.visemes import inventory

from .blender import load_blender
from .outputs import checked_face, pictures_of
from .progress import with_bar

# Columns, and the side of a tile in pixels.
LAYOUTS = {"emotions": (6, 320), "visemes": (7, 256)}
CAPTION_HEIGHT = 34


def sheet(
    kind: str,
    output: StrPath,
    *,
    face: StrPath = "head",
    quality: str = "draft",
    labels: bool = True,
    progress: bool = False,
) -> None:
    """Write a PNG of all "emotions" or "visemes". This replaces the scene that `bpy` has open."""
    output = Path(output)
    actor = checked_face(face, quality)
    if kind not in LAYOUTS:
        raise unknown_name("sheet", kind, LAYOUTS)
    if output.suffix.lower() != ".png":
        raise VisemoError(f"{output}: a sheet must be a .png")
    load_blender()
    import bpy
    from PIL import Image, ImageDraw, ImageFont

    names = list(emotions() if kind == "emotions" else inventory().names)
    columns, side = LAYOUTS[kind]
    pitch = side + CAPTION_HEIGHT * labels
    page = Image.new("RGB", (columns * side, -(-len(names) // columns) * pitch), "#20262b")
    # Blender's own font has the IPA letters.
    font = ImageFont.truetype(Path(bpy.utils.system_resource("DATAFILES"), "fonts/Inter.woff2"), 20)  # type: ignore[attr-defined]
    framing = actor.closest_framing if kind == "visemes" else "face"
    with staged(output, costly=True) as draft:
        poses = held_poses(names) if kind == "visemes" else held_poses(emotions=names)
        pictures = pictures_of(poses, actor, quality, (side, side), framing)
        for index, picture in enumerate(with_bar(pictures, len(names), "Rendering", progress)):
            left, top = index % columns * side, index // columns * pitch
            page.paste(Image.fromarray(picture), (left, top))
            if labels:
                middle = left + side / 2, top + side + CAPTION_HEIGHT / 2
                ImageDraw.Draw(page).text(middle, names[index], "white", font, "mm")
        page.save(draft)
