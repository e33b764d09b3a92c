"""A mouse and a keyboard for a script inside Blender, and ways to find things on its screen.

Events go through Blender's own queue, so it pushes undo steps and updates as it does for a person.
Whatever takes time is a generator, which yields to let Blender go round its event loop once.
"""

import re
import time

import bpy

PATIENCE = 60  # seconds
STRIDE = 10  # pixels: half a button's height
DIGITS = "ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"

_timers = []
_mouse = {"x": 0, "y": 0}


def watch_timers():
    """Note every timer from now on, as Blender does not list them."""
    register = bpy.app.timers.register

    def noting(function, **options):
        _timers.append(function)
        register(function, **options)

    bpy.app.timers.register = noting


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        yield


def idle():
    """Until no timer is left, even after the update that the last one caused."""
    quiet = 0

    def is_quiet():
        nonlocal quiet
        quiet = 0 if any(map(bpy.app.timers.is_registered, _timers)) else quiet + 1
        return quiet > 3

    yield from until(is_quiet, "the add-on's timers to end")


def window():
    return bpy.context.window_manager.windows[0]


def area_of(editor):
    return next(area for area in window().screen.areas if area.type == editor)


def region_of(editor, kind="WINDOW"):
    return next(region for region in area_of(editor).regions if region.type == kind)


def within(editor, kind="WINDOW"):
    return bpy.context.temp_override(
        window=window(), area=area_of(editor), region=region_of(editor, kind)
    )


def middle(editor):
    region = region_of(editor)
    return region.x + region.width // 2, region.y + region.height // 2


def on_screen(editor, x, y=0):
    """The pixel of a place in an editor's own units, such as a frame and a channel."""
    region = region_of(editor)
    x, y = region.view2d.view_to_region(x, y, clip=False)
    return region.x + x, region.y + y


def send(kind, value, **options):
    window().event_simulate(kind, value, **_mouse, **options)
    yield


def move(x, y):
    _mouse.update(x=x, y=y)
    yield from send("MOUSEMOVE", "NOTHING")


def press(key, **options):
    yield from send(key, "PRESS", **options)
    yield from send(key, "RELEASE")


def click(x, y):
    yield from move(x, y)
    yield from press("LEFTMOUSE")


def slide(by, steps=5):
    x, y = _mouse.values()
    for step in range(1, steps + 1):
        yield from move(x + by * step // steps, y)


def drag(x, y, by):
    yield from move(x, y)
    yield from send("LEFTMOUSE", "PRESS")
    yield from slide(by * 4 // 5, steps=4)
    # As in a quick drag, no update comes between the last move and the undo step.
    next(move(x + by, y))
    yield from send("LEFTMOUSE", "RELEASE")


def type_number(x, y, number):
    yield from click(x, y)
    for digit in str(number):
        yield from press(DIGITS[int(digit)], unicode=digit)
    yield from press("RET")


def undo():
    yield from press("Z", ctrl=True)


def redo():
    yield from press("Z", ctrl=True, shift=True)


def _hovered(editor, kind):
    """The path of the property under the mouse, or the Python call of the operator."""
    with within(editor, kind):
        if bpy.context.property:
            return bpy.context.property[1]
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
            return bpy.context.window_manager.clipboard
    return ""


def find(editor, kind, wanted, across=0.5):
    """A place on a button, by hovering along a header from its right, or down a sidebar."""
    region = region_of(editor, kind)
    if kind == "HEADER":
        xs = range(region.x + region.width - 4, region.x, -STRIDE)
        places = [(x, region.y + region.height // 2) for x in xs]
    else:
        ys = range(region.y + region.height - 4, region.y, -STRIDE)
        places = [(region.x + round(region.width * across), y) for y in ys]
    yield from move(*middle(editor))
    seen, hits = [], []
    for place in places:
        yield from move(*place)
        seen.append(_hovered(editor, kind))
        if re.search(wanted, seen[-1]):
            hits.append(place)
        elif hits:
            break
    assert hits, f"{wanted} is not among {list(dict.fromkeys(seen))}"
    if kind != "HEADER":  # Blender may go on naming a button for a step after the mouse has left
        return hits[0]
    return tuple((first + last) // 2 for first, last in zip(hits[0], hits[-1], strict=True))
