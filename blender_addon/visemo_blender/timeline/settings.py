"""What a character stores in the .blend. Names and enum numbers here are a file format."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from visemo import VisemoError
from visemo.acting.attitudes.repertoire import attitudes
from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.posing import INFLUENCE, controls, spares
from visemo.acting.timeline import STYLE_DIALS
from visemo.faces.rigs.sources import source_names
from visemo.performance.parameters import FAPS, MAX_FAP
from visemo.presets import forget_presets
from visemo.speech.hearing.espeak import voices
from visemo.speech.hearing.pronunciation import language_name, likely_languages

from . import lines, live_bake
from .dials import identifier
from .eye_places import remember_eyes

OVERRIDABLE = {"LIBRARY_OVERRIDABLE"}
KINDS = {
    "shape": ("Shape Key", "The shape key of this name on each of the character's meshes"),
    "drawing": ("Drawing", "A picture or Grease Pencil layer. One mouth shows at a time"),
    "action": ("Pose", "The pose on an action's first frame"),
    "pitch": ("Bone Pitch", "Degrees downward"),
    "yaw": ("Bone Yaw", "Degrees to the character's left"),
    "roll": ("Bone Roll", "Degrees to the character's right"),
    "left": ("Bone Left", "Millimetres, on an adult face"),
    "up": ("Bone Up", "Millimetres, on an adult face"),
    "forward": ("Bone Forward", "Millimetres, on an adult face"),
    "controls": ("Controls", "Bones and properties, moved as Visemo found or was taught"),
    "expression": ("Expression", "Shape keys that a VRM file binds together"),
}
PAD_HELP = {
    "pleasure": "From miserable to delighted",
    "arousal": "From drowsy to alert",
    "dominance": "From meek to commanding",
}
STYLE_HELP = {
    "strength": "How wide the mouth moves. Lips still meet",
    "crispness": "From slurred to every sound shaped",
    "offset": "Seconds that the lips run behind the sound",
    "blinks": "Blink now and then",
    "gaze": "Make small shifts of the eyes",
    "head_motion": "Drift and nod slightly",
    "peaks": "How much the upper face's emotion grows where the pitch peaks",
    "nods": "How much the head marks stresses and phrases",
    "brows": "How much the brows mark stresses",
    "glances": "How far the eyes leave as a phrase starts",
    "attitude": "How strongly the lines' attitudes show",
    "liveliness": "How much an emotion ebbs, and colours speech and tempo. 0 holds a steady pose",
}
SWITCHES = ("blinks", "gaze", "head_motion")


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _group(name: str, properties: dict[str, Any]) -> type:
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": properties})


def _setting(kind: Callable[..., Any], name: str, description: str = "", **options: Any) -> Any:
    """A property that cannot be keyed."""
    options.setdefault("update", live_bake.setting_changed)
    return kind(name=name, description=description, options=set(), override=OVERRIDABLE, **options)


def _record(kind: Callable[..., Any], **options: Any) -> Any:
    """A property that only the add-on writes."""
    return kind(options={"HIDDEN"}, override=OVERRIDABLE, **options)


def _dial(name: str, description: str, kind: Any = FloatProperty, **options: Any) -> Any:
    """A property that can be keyed."""

    def update(holder: Any, context: Any) -> None:
        live_bake.dial_changed(holder, context, identifier(name))

    return kind(
        name=title(name), description=description, override=OVERRIDABLE, update=update, **options
    )


def _dials(descriptions: dict[str, str], low: float, high: float = 1) -> dict[str, Any]:
    return {
        identifier(name): _dial(name, description, min=low, max=high, subtype="FACTOR")
        for name, description in descriptions.items()
    }


def _emotion_dials() -> dict[str, Any]:
    return _dials({name: f"How strongly to show {name}" for name in emotions()}, 0)


def _style_dial(name: str) -> Any:
    if name in SWITCHES:
        return _dial(name, STYLE_HELP[name], BoolProperty, default=True)
    dial = STYLE_DIALS[name]
    look: dict[str, Any] = {"step": 1} if name == "offset" else {"subtype": "FACTOR"}
    return _dial(name, STYLE_HELP[name], default=dial.usual, min=dial.low, max=dial.high, **look)


def _pose_dials() -> dict[str, Any]:
    influence = {INFLUENCE: "From adding the controls to the performance, to showing them alone"}
    spared = {
        spares(region): _dial(spares(region), f"Keep the influence off the {region}", BoolProperty)
        for region in controls().regions
    }
    return _dials(controls().helps, -1) | _dials(influence, 0) | spared


def _line_moved(line: Any, context: Any) -> None:
    lines.move_sound(context.scene, line)
    live_bake.setting_changed(line, context)


def _words_toggled(line: Any, context: Any) -> None:
    lines.place_markers(context.scene, line)


def languages(_holder: Any, _context: Any, _text: str) -> list[str]:
    """Their names, the likely ones first."""
    try:
        codes = dict.fromkeys([*likely_languages(), "ja", "cmn", *voices()])
        return list(map(language_name, codes))
    except VisemoError:
        return []  # aligning will say why


def _line() -> dict[str, Any]:
    return {
        "filepath": _record(StringProperty, subtype="FILE_PATH"),
        "data": _record(StringProperty),
        "take": _record(StringProperty),  # captured motion; its `data` is then a silence
        "tier": _setting(StringProperty, "Tier", "Its name or number, for the next Reload"),
        "alphabet": _setting(
            StringProperty, "Alphabet", "For the next Reload. Leave empty to guess"
        ),
        "attitude": _setting(
            StringProperty,
            "Attitude",
            "A direction for this line",
            search=lambda _line, _context, _text: list(attitudes()),
        ),
        "emphasis": _setting(
            StringProperty, "Emphasis", "Words to stress, each with a level if not 1"
        ),
        "script": _setting(
            StringProperty, "Words", "What is said, or the name of a file or a text that has it"
        ),
        "language": _setting(
            StringProperty, "Language", "That of the words. Leave empty to guess", search=languages
        ),
        "audio": _record(StringProperty, subtype="FILE_PATH"),  # for when it has no `sound`
        "speaker": _setting(
            StringProperty,
            "Speaker",
            "Say only what the script gives to this name",
            search=lambda line, _context, _text: lines.speakers_of(line),
        ),
        "edits": _record(StringProperty),
        "read_edits": _record(StringProperty),  # those that its file had
        "placed": _record(StringProperty),  # where it was when its keys were last moved
        "carries_keys": _setting(
            BoolProperty, "Keys Move with the Line", "Take the keyed dials under the line along"
        ),
        "heard_in": _record(StringProperty),  # the token of the scene that had its strips
        "scratch": _record(StringProperty),  # the voice of a typed line, until it has a recording
        "borrowed": _record(BoolProperty),  # its sound strip was there before it, and outlives it
        "original": _record(StringProperty),  # the files from which its voice was made
        "markers": _record(StringProperty),
        "sound": _record(PointerProperty, type=bpy.types.Sound),
        "frame": _setting(IntProperty, "Start", "The line's first frame", update=_line_moved),
        "show_words": _setting(BoolProperty, "Words as Markers", update=_words_toggled),
        "use_emotions": _setting(
            BoolProperty, "Emotions from the File", "Play the TextGrid's emotion tier", default=True
        ),
    }


def _target_chosen(settings: Any, context: Any) -> None:
    remember_eyes(settings.id_data)
    live_bake.setting_changed(settings, context)


def _look_target() -> dict[str, Any]:
    return {
        "number": _record(IntProperty),  # the value of `look` that means it
        "target": _record(PointerProperty, type=bpy.types.Object),
        "bone": _record(StringProperty),
    }


def _action_chosen(row: Any, context: Any) -> None:
    row.details = ""
    row.name = row.action.name if row.action else ""


def _row() -> dict[str, Any]:
    kinds = [(key, *texts, number) for number, (key, texts) in enumerate(KINDS.items())]
    return {
        "name": _setting(StringProperty, "Control", "The shape key, layer or bone"),
        "kind": _setting(EnumProperty, "Kind", items=kinds),
        "source": _setting(
            StringProperty,
            "Source",
            "Visemes, emotions or ARKit shapes to add up, such as: p1 p2, or mouthSmile*0.8",
            search=lambda _row, _context, _text: source_names(),
        ),
        "action": _setting(PointerProperty, "Pose", type=bpy.types.Action, update=_action_chosen),
        "target": _record(PointerProperty, type=bpy.types.ID),
        "within": _record(StringProperty),  # "object", "data" or "shape_keys" of the target
        "details": _record(StringProperty),  # the rest of a character.rows.Row
    }


def _stack() -> dict[str, Any]:
    return {
        "is_root": _record(BoolProperty),  # then it has no `target`
        "target": _record(PointerProperty, type=bpy.types.ID),
        "within": _record(StringProperty),
        "action": _record(PointerProperty, type=bpy.types.Action),
        "details": _record(StringProperty),  # the rest of a stack_records.Stack
    }


def reload_presets() -> None:
    """Read the files again, and give each new emotion its dial."""
    forget_presets()
    group = bpy.types.PropertyGroup.bl_rna_get_subclass_py("VisemoEmotions")
    for key, dial in _emotion_dials().items():
        if key not in group.bl_rna.properties:
            setattr(group, key, dial)


def build_classes() -> list[type]:
    """The property groups, with the character's last. They follow the presets."""
    dials = {
        "emotions": _emotion_dials(),
        "pad": _dials(PAD_HELP, -1),
        "pep": _dials(dict.fromkeys(templates().names, "Add to this part of the face"), -1),
        "style": {name: _style_dial(name) for name in STYLE_DIALS},
        "fap": _dials(
            {f"fap_{n}": "Add to this MPEG-4 parameter" for n in FAPS}, -MAX_FAP, MAX_FAP
        ),
    }
    dials["pose"] = _pose_dials()
    groups = {name: _group(f"Visemo{title(name)}", each) for name, each in dials.items()}
    lists = {"lines": _group("VisemoLine", _line()), "mapping": _group("VisemoRow", _row())}
    lists["stacks"] = _group("VisemoStack", _stack())  # while it is frozen
    lists["look_targets"] = _group("VisemoLookTarget", _look_target())
    insertable = {"override": {*OVERRIDABLE, "USE_INSERTION"}}
    holds = [
        ("1", "On Ones", "A drawing on every frame", 1),
        ("2", "On Twos", "Hold each twice", 2),
    ]
    character = {
        **{key: PointerProperty(type=each, override=OVERRIDABLE) for key, each in groups.items()},
        **{key: CollectionProperty(type=each, **insertable) for key, each in lists.items()},
        "version": _record(IntProperty),
        "baked": _record(StringProperty),
        "picked": _record(StringProperty),  # emotions whose sliders stay in the panel at zero
        "failure": _record(StringProperty),
        "verdict": _record(StringProperty),
        "lesson": _record(StringProperty),  # while the animator is teaching poses
        "active_line": _setting(IntProperty, "Line", min=0),
        "active_row": _setting(IntProperty, "Control", min=0),
        "seed": _setting(
            IntProperty, "Seed", "Another take of blinks, gaze and head motion", min=0
        ),
        "look_at": _setting(
            PointerProperty, "Look At", type=bpy.types.Object, update=_target_chosen
        ),
        "look": _dial("look", "Whom or what the eyes are on", IntProperty, min=0),
        "converses": _setting(
            BoolProperty, "In Conversation", "Look at whoever speaks, and listen", default=True
        ),
        "gestures": _record(StringProperty),  # those of no line, as a line's edits
        "frozen": _record(BoolProperty),
        "eyes": _record(FloatVectorProperty, size=16),
        "hold": _setting(EnumProperty, "Hold", items=holds, default="2"),
        "preview": _setting(BoolProperty, "Preview", "Show the chosen control alone, fully on"),
    }
    return [*groups.values(), *lists.values(), _group("VisemoCharacter", character)]
