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


@cache
def _types_to_search(test: PropertyTest) -> set[str]:
    """The types that may hold a matching property at some depth, so that no vertex is visited."""
    classes = (getattr(bpy.types, name) for name in dir(bpy.types))
    types = [each.bl_rna for each in classes if hasattr(each, "bl_rna")]
    holders = defaultdict(list)
    for rna in types:
        for link in _links(rna):
            if "ID" not in _type_and_bases(link.fixed_type):
                holders[link.fixed_type.identifier].append(rna)
    found, waiting = set[str](), [rna for rna in types if any(map(test, rna.properties))]
    while waiting:
        for name in set(_type_and_bases(waiting.pop())) - found:
            found.add(name)
            waiting += holders[name]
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
