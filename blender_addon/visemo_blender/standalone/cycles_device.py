"""Chooses what Cycles renders on."""

from typing import Any

import bpy

GPUS = ("OPTIX", "CUDA", "HIP", "METAL", "ONEAPI")  # the better first


def choose_device(wanted: str) -> str | None:
    """`wanted` is auto, cpu, gpu or one of GPUS. Returns which, or None if there is no such."""
    settings, wanted = bpy.context.preferences.addons["cycles"].preferences, wanted.upper()
    built = [kind for kind, *_ in settings.get_device_types(bpy.context)]
    for kind in (kind for kind in GPUS if kind in built and wanted in (kind, "AUTO", "GPU")):
        if any(each.type == kind for each in settings.get_devices_for_type(kind)):
            settings.compute_device_type = kind
            for each in settings.devices:
                each.use = each.type == kind
            return kind
    return "CPU" if wanted in ("AUTO", "CPU") else None


def use_device(scene: Any, device: str) -> None:
    """Most GPUs would leave out shaders written in OSL."""
    scene.cycles.device = "CPU" if device == "CPU" or scene.cycles.shading_system else "GPU"
