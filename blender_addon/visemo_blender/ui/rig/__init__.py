"""Adding faces, and mapping, teaching and rigging them."""

from . import (
    faces,
    mapping_operators,
    mapping_panel,
    muscle_operators,
    muscle_panel,
    operators,
    panel,
)

CLASSES = [
    each
    for module in (
        faces,
        mapping_operators,
        muscle_operators,
        operators,
        panel,
        muscle_panel,
        mapping_panel,
    )
    for each in module.CLASSES
]
