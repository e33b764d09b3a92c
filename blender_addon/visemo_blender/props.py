"""Blender's properties, declared as `count = IntProperty()` so that a type checker sees an int."""

from typing import TYPE_CHECKING, TypeVar

import bpy

if TYPE_CHECKING:
    from bpy.types import bpy_prop_array, bpy_prop_collection

    T = TypeVar("T")

    class Items(bpy_prop_collection[T]):
        def add(self) -> T: ...
        def remove(self, index: int) -> None: ...

    def BoolProperty(**options: object) -> bool: ...
    def CollectionProperty(type: type[T], **options: object) -> Items[T]: ...
    def EnumProperty(**options: object) -> str: ...
    def FloatProperty(**options: object) -> float: ...
    def FloatVectorProperty(**options: object) -> bpy_prop_array[float]: ...
    def IntProperty(**options: object) -> int: ...
    def PointerProperty(type: type[T], **options: object) -> T: ...
    def StringProperty(**options: object) -> str: ...
else:
    from bpy.props import *  # noqa: F403


class HasProperties:
    """Moves a class's properties to its annotations, where Blender looks for them."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        deferred = type(bpy.props.IntProperty())  # type: ignore[func-returns-value]
        declared = {name: each for name, each in vars(cls).items() if isinstance(each, deferred)}
        for name in declared:
            delattr(cls, name)
        cls.__annotations__ = declared
