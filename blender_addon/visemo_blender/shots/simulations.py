"""Finds the simulations in the open file, and whether each is baked."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
from bpy.types import FluidModifier, NodesModifier, Object, ParticleSystem

from ..standalone.data_walk import find_properties, named
from .needed_files import absolute, cache_in, own_cache_folder


class Simulation(NamedTuple):
    owner: str
    is_baked: bool
    has_lost_its_cache: bool = False
    is_fluid: bool = False


def _point_caches() -> Iterator[Simulation]:
    for block, struct, _ in find_properties(named("point_cache")):
        is_hair = isinstance(struct, ParticleSystem) and struct.settings.type == "HAIR"
        if (cache := struct.point_cache) and not (is_hair and not struct.use_hair_dynamics):
            folder = own_cache_folder(block.library if cache.use_library_path else None)
            is_on_disk = cache.is_baked and cache.use_disk_cache and not cache.use_external
            is_lost = is_on_disk and not any(folder.glob("*.bphys"))
            yield Simulation(block.name, cache.is_baked or cache.use_external, is_lost)


def _node_bakes(owner: Object, modifier: NodesModifier) -> Iterator[Simulation]:
    for bake in modifier.bakes:
        folder = bake.directory
        if not bake.use_custom_path:
            folder = modifier.bake_directory and f"{modifier.bake_directory}/{bake.bake_id}"
        # Blender does not tell of a bake that is packed, so that counts as none.
        is_on_disk = bool(folder and cache_in(absolute(folder, owner.library)))
        yield Simulation(owner.name, is_on_disk or bool(bake.node and bake.node.type == "BAKE"))


def simulations() -> Iterator[Simulation]:
    yield from _point_caches()
    for owner in bpy.data.objects:
        for modifier in owner.modifiers:
            if isinstance(modifier, NodesModifier):
                yield from _node_bakes(owner, modifier)
            elif isinstance(modifier, FluidModifier) and (domain := modifier.domain_settings):
                is_baked = domain.cache_type != "REPLAY" and domain.has_cache_baked_any
                is_lost = is_baked and not cache_in(absolute(domain.cache_directory, owner.library))
                yield Simulation(owner.name, is_baked, is_lost, is_fluid=True)
