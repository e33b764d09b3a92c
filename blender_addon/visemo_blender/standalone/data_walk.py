"""Finds structs in the open file by the RNA properties that they have, whatever their type."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import bpy
from bpy.types import ID, CollectionProperty, PointerProperty, Property, Struct

PropertyTest = Callable[[Property], bool]
Link = PointerProperty | CollectionProperty
INTERFACE = ("screens", "window_managers", "workspaces", "brushes")


def is_path(prop: Property) -> bool:
    is_text = prop.type == "STRING" and not prop.is_readonly
    return is_text and prop.subtype in ("FILE_PATH", "DIR_PATH")


@cache  # so that the types to search are found once for each name
def named(identifier: str) -> PropertyTest:
    return lambda prop: prop.identifier == identifier


def _type_and_bases(rna: Struct) -> Iterator[str]:
    while rna:
        yield rna.identifier
        rna = rna.base


def _links(rna: Struct) -> list[Link]:
    """List a type's built-in pointers and collections. No worker reads an add-on's, and one that
    a disabled add-on left behind points at a freed type, which crashes Blender when it is read."""
    links = (each for each in rna.properties if isinstance(each, Link) and not each.is_runtime)
    return [link for link in links if link.identifier != "depsgraph"]  # which holds only copies


def _all_types() -> list[Struct]:
    classes = (getattr(bpy.types, name) for name in dir(bpy.types))
    return [each.bl_rna for each in classes if hasattr(each, "bl_rna")]


@cache
def _holders() -> dict[str, set[str]]:
    """The types that link to each type, with their bases."""
    holders = defaultdict[str, set[str]](set)
    for rna in _all_types():
        linked = {link.fixed_type for link in _links(rna)}
        for each in (each for each in linked if "ID" not in _type_and_bases(each)):
            holders[each.identifier].update(_type_and_bases(rna))
    return holders


@cache
def _types_to_search(test: PropertyTest) -> set[str]:
    """The types that may hold a matching property at some depth, so that no vertex is visited."""
    matching = (rna for rna in _all_types() if any(map(test, rna.properties)))
    found, waiting = set[str](), {name for rna in matching for name in _type_and_bases(rna)}
    while waiting:
        found.add(name := waiting.pop())
        waiting |= _holders()[name] - found
    return found


def data_blocks() -> Iterator[ID]:
    for link in bpy.data.bl_rna.properties:
        if link.type == "COLLECTION" and link.identifier not in (*INTERFACE, "all_ids"):
            yield from getattr(bpy.data, link.identifier)


def find_properties(test: PropertyTest) -> Iterator[tuple[ID, Any, str]]:
    """Yield the data-block, the struct and the name of each property that passes the test."""
    searched = _types_to_search(test)

    @cache
    def plan(rna: Struct) -> tuple[list[str], list[Link]]:
        inside = (link for link in _links(rna) if "ID" not in _type_and_bases(link.fixed_type))
        onward = [link for link in inside if link.fixed_type.identifier in searched]
        return [each.identifier for each in rna.properties if test(each)], onward

    for block in list(data_blocks()):
        tree = getattr(block, "node_tree", None)
        waiting: list[Any] = [block, tree] if tree and tree.is_embedded_data else [block]
        seen = set()
        while waiting:
            struct = waiting.pop()
            if (key := (struct.as_pointer(), struct.bl_rna.identifier)) in seen:
                continue
            seen.add(key)
            names, onward = plan(struct.bl_rna)
            yield from ((block, struct, name) for name in names)
            for link in onward:
                value = getattr(struct, link.identifier)
                parts = [value] if link.type == "POINTER" else list(value or ())
                waiting += [part for part in parts if part is not None]
