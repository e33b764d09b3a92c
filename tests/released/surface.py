"""Lists what programs may rely on. Run it to print the list in the form of surface.txt."""

import inspect
import os
import re
from contextlib import contextmanager
from pathlib import Path

import bpy
import click

import visemo
import visemo_farm
from visemo_farm.cli import commands

HELLO = Path(__file__).parents[1] / "lines/hello.TextGrid"
WORDED = Path(__file__).parents[2] / "examples/hello.TextGrid"


@contextmanager
def addon_on():
    import addon_utils  # bpy puts it on the path

    addon_utils.enable("visemo_blender", default_set=True)
    try:
        yield
    finally:
        addon_utils.disable("visemo_blender", default_set=True)


def word(value):
    return re.sub(r"\s", "", str(value))


def functions():
    for package in (visemo, visemo_farm):
        for name in package.__all__:
            thing, words = getattr(package, name), []
            if inspect.isfunction(thing):
                for place, each in enumerate(inspect.signature(thing).parameters.values()):
                    text = each.name if each.kind is each.KEYWORD_ONLY else f"{place}:{each.name}"
                    words.append(text + ("!" if each.default is each.empty else ""))
                    if each.default is not each.empty:
                        words[-1] += f"={word(each.default)}"
            yield f"name {package.__name__}.{name}", words


def attributes():
    speech = visemo.read_speech(HELLO)
    things = {
        "Speech": speech,
        "Speech.phones": speech.phones[0],
        "Speech.words": visemo.read_speech(WORDED).words[0],
        "Performance": visemo.perform(speech),
        "Capture": visemo.Capture,
    }
    for name, thing in things.items():
        names = {*dir(thing), *getattr(thing, "__annotations__", ())} - {*dir(tuple)}
        yield f"attributes {name}", sorted(each for each in names if not each.startswith("_"))


def flags(command=commands, path="visemo"):
    context, words = click.Context(command), []
    for each in command.params:
        names = [*each.opts, *each.secondary_opts]
        words += [name + "!" * each.required for name in names]
        words += [f"{names[-1]}:{choice}" for choice in getattr(each.type, "choices", ())]
        if isinstance(each.default, str | int | float):
            words.append(f"{names[-1]}={each.default}")
    yield f"command {path}", words
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        if not (child := command.get_command(context, name)).hidden:
            yield from flags(child, f"{path} {name}")


def blender_words(properties):
    for each in properties:
        if each.identifier != "rna_type":
            yield f"{each.identifier}:{each.type.lower()}"
            for item in each.enum_items if each.type == "ENUM" else ():
                yield f"{each.identifier}:{item.value}:{item.identifier}"
            if each.type in ("FLOAT", "INT", "BOOLEAN") and each.default:
                yield f"{each.identifier}={each.default:g}"
            if (
                each.type in ("ENUM", "STRING")
                and each.default
                and each.identifier != "filter_glob"
            ):
                yield f"{each.identifier}={word(each.default)}"


def operators():
    for name in dir(bpy.ops.visemo):
        properties = getattr(bpy.ops.visemo, name).get_rna_type().properties
        yield f"operator {name}", list(blender_words(properties))
        for each in (each for each in properties if each.type == "COLLECTION"):
            fields = blender_words(each.fixed_type.properties)
            yield f"operator {name}.{each.identifier}", list(fields)


def settings(group=None, path="visemo"):
    group = group or bpy.types.Object.bl_rna.properties["visemo"].fixed_type
    yield f"settings {path}", list(blender_words(group.properties))
    for each in group.properties:
        if each.type in ("POINTER", "COLLECTION") and each.fixed_type.name.startswith("Visemo"):
            yield from settings(each.fixed_type, f"{path}.{each.identifier}")


def other_properties():
    preferences = bpy.context.preferences.addons["visemo_blender"].preferences
    own = (each for each in preferences.bl_rna.properties if each.is_runtime)
    yield "preferences", list(blender_words(own))
    for kind in (bpy.types.Object, bpy.types.WindowManager):
        own = (each for each in kind.bl_rna.properties if each.identifier.startswith("visemo"))
        yield f"properties {kind.__name__}", list(blender_words(own))


def surface():
    """Words by heading. One that ends in ! is required, and = gives a default."""
    with addon_on():
        kinds = functions, attributes, flags, operators, settings, other_properties
        return {heading: words for kind in kinds for heading, words in kind()}


if __name__ == "__main__":
    for heading, words in surface().items():
        print(f"{heading} | {' '.join(words)}".rstrip(), flush=True)
    os._exit(0)
