"""`visemo face`."""

from pathlib import Path
from typing import Any

import click

from visemo.faces.face import DEFAULT_SIZE

from ..rendering import bare_meshes, photo_faces
from ..rendering.outputs import QUALITIES
from .options import PATH, components_option, output_option, size_option

face_output = output_option("A .face file.")


@click.group()
def face() -> None:
    """Make a photo-real 2D face, or rig a bare mesh."""


@face.command()
@click.argument("folder", type=PATH)
@components_option
@face_output
def build(folder: Path, output: Path, components: Any) -> None:
    """From clips with TextGrids, stills named by emotion, or Costa's pictures and CSV."""
    counts = dict(components)
    click.echo(photo_faces.face_from_folder(folder, output, components=counts, progress=True))


@face.command("from-portrait")
@click.argument("picture", type=PATH)
@face_output
def from_portrait(picture: Path, output: Path) -> None:
    """From one photograph or painting."""
    click.echo(photo_faces.face_from_portrait(picture, output, progress=True))


@face.command("from-rig")
@click.argument("rig", default="head")
@click.option(
    "--emotion", "emotions", multiple=True, default=photo_faces.RIG_EMOTIONS, help="To render."
)
@click.option("--quality", type=click.Choice(QUALITIES), default="final")
@size_option
@face_output
def from_rig(rig: str, output: Path, size: tuple[int, int] | None, **options: Any) -> None:
    """From renders of a .blend, .glb, .vrm or .fbx, or of the built-in head."""
    size = size or DEFAULT_SIZE
    click.echo(photo_faces.face_from_rig(rig, output, size=size, progress=True, **options))


@face.command("from-mesh")
@click.argument("model", type=PATH)
@click.option(
    "--teeth/--no-teeth",
    default=None,
    help="Put teeth and a dark lining into an empty mouth.  [default: when first rigged]",
)
@output_option("A .blend.")
def from_mesh(model: Path, output: Path, teeth: bool | None) -> None:
    """Give shape keys to a head that has none, in a .blend, .glb, .vrm, .fbx or .obj."""
    bare_meshes.face_from_mesh(model, output, teeth=teeth)
    click.echo(f"Wrote {output}", err=True)


@face.command()
@click.argument("file", type=PATH)
def report(file: Path) -> None:
    """Say which of a face's keyposes are real and which are filled in."""
    from visemo.faces.photo.face_file import load_face

    click.echo(load_face(file).report())
