"""Chooses what Cycles renders on."""

from typing import Any

import bpy
from bpy.types import Scene

GPUS = ("OPTIX", "CUDA", "HIP", "METAL", "ONEAPI")  # the better first


def choose_device(wanted: str) -> str | None:
    """Turn on and return the device that is wanted: auto, cpu, gpu or one of GPUS."""
    settings: Any = bpy.context.preferences.addons["cycles"].preferences  # which has no stubs
    wanted = wanted.upper()
    built = [kind for kind, *_ in settings.get_device_types(bpy.context)]
    for kind in (kind for kind in GPUS if kind in built and wanted in (kind, "AUTO", "GPU")):
        if any(each.type == kind for each in settings.get_devices_for_type(kind)):
            settings.compute_device_type = kind
            for each in settings.devices:
                each.use = each.type == kind
            return kind
    return "CPU" if wanted in ("AUTO", "CPU") else None


def use_device(scene: Scene, device: str) -> None:
    """Most GPUs would leave out shaders written in OSL."""
    scene.cycles.device = "CPU" if device == "CPU" or scene.cycles.shading_system else "GPU"
