"""What a character stores in the .blend. Names and enum numbers here are a file format."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import ID, Action, Context, Object, PropertyGroup, Sound

from visemo import VisemoError
from visemo.acting.attitudes.repertoire import attitudes
from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.posing import INFLUENCE, controls, spares
from visemo.acting.timeline import NATURAL, STYLE_DIALS
from visemo.faces.rigs.sources import source_names
from visemo.performance.parameters import FAPS, MAX_FAP
from visemo.presets import forget_presets
from visemo.speech import stored_line
from visemo.speech.hearing.espeak import voices
from visemo.speech.hearing.pronunciation import language_name, likely_languages

from .props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    HasProperties,
    IntProperty,
    PointerProperty,
    StringProperty,
)

RESERVED = {"name", "rna_type", *dir(PropertyGroup)}  # by Blender
OVERRIDABLE = {"LIBRARY_OVERRIDABLE"}
INSERTABLE = {*OVERRIDABLE, "USE_INSERTION"}
RECORD = {"options": {"HIDDEN"}, "override": OVERRIDABLE}  # only the add-on writes it
KINDS = {
    "shape": ("Shape Key", "The shape key of this name on each of the character's meshes"),
    "drawing": ("Drawing", "A picture, layer, frame, object or cell. A slot shows one at a time"),
    "action": ("Pose", "The pose on an action's first frame"),
    "pitch": ("Bone Pitch", "Degrees downward"),
    "yaw": ("Bone Yaw", "Degrees to the character's left"),
    "roll": ("Bone Roll", "Degrees to the character's right"),
    "left": ("Bone Left", "Millimetres, on an adult face"),
    "up": ("Bone Up", "Millimetres, on an adult face"),
    "forward": ("Bone Forward", "Millimetres, on an adult face"),
    "controls": ("Controls", "Bones and properties, moved as Visemo found or was taught"),
    "expression": ("Expression", "Shape keys and materials that a VRM file binds together"),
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
    "listen": "Let the lips follow the recording itself, as well as its phones",
    "blinks": "Blink now and then",
    "gaze": "Make small shifts of the eyes",
    "head_motion": "Drift and nod slightly",
    "peaks": "How much the upper face's emotion grows where the pitch peaks",
    "nods": "How much the head marks stresses and phrases",
    "brows": "How much the brows mark stresses",
    "glances": "How far the eyes leave as a phrase starts",
    "attitude": "How strongly the lines' attitudes show",
    "liveliness": "How much an emotion ebbs, and colours speech and tempo. 0 holds a steady pose",
    "amount": "Scales all emotion, whatever is keyed",
    "snap": "Above 0, changes are quicker and overshoot, and the lips are crisper. Below, softer",
}
LIFE = ("blinks", "gaze", "head_motion")
SWITCHES = (*LIFE, "listen")
DRAWINGS = "DRAWINGS"  # which is also what `hold` means until it is set
HOLDS = [
    ("1", "On Ones", "Give every frame its own pose", 1),
    (DRAWINGS, "Drawings on Twos", "Hold each drawing for two frames. The rest plays on ones", 3),
    ("2", "All on Twos", "Hold each pose of the whole face for two frames", 2),
]

# Each is told the group and the name of any setting or dial that is changed.
listeners: list[Callable[["Group", str], None]] = []


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def identifier(name: str) -> str:
    """Turn a preset's name into the name of its dial."""
    key = re.sub(r"\W", "_", name.lower())
    return f"{key}_" if key in RESERVED else key


def _dial(key: str, description: str = "", name: str = "") -> dict[str, object]:
    """Return the options of a property that can be keyed."""

    def update(group: "Group", _: Context) -> None:
        for listener in listeners:
            listener(group, key)

    name = name or title(key)
    return {"name": name, "description": description, "override": OVERRIDABLE, "update": update}


def _setting(key: str, description: str = "", name: str = "") -> dict[str, object]:
    """Return the options of a property that cannot be keyed."""
    return _dial(key, description, name) | {"options": set()}


def languages(_holder: object, _context: Context, _text: str) -> list[str]:
    """List the languages' names, with the likely ones first."""
    try:
        codes = dict.fromkeys([*likely_languages(), "ja", "cmn", *voices()])
        return list(map(language_name, codes))
    except VisemoError:
        return []  # aligning will say why


class Group(HasProperties, PropertyGroup):
    bl_idname: str
    id_data: "Character"


class Dials(Group):
    """A group of dials whose names come from the presets."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...
        def __setattr__(self, name: str, value: float) -> None: ...


class Line(Group):
    bl_idname = "VisemoLine"

    def speakers(self, *_: object) -> list[str]:
        return list(dict.fromkeys(turn.label for turn in stored_line.loads(self.data).turns))

    filepath = StringProperty(subtype="FILE_PATH", **RECORD)
    data = StringProperty(**RECORD)
    take = StringProperty(**RECORD)  # captured motion; its `data` is then a silence
    tier = StringProperty(**_setting("tier", "Its name or number, for the next Reload"))
    alphabet = StringProperty(**_setting("alphabet", "For the next Reload. Leave empty to guess"))
    attitude = StringProperty(
        **_setting("attitude", "A direction for this line"),
        search=lambda _line, _context, _text: list(attitudes()),
    )
    emphasis = StringProperty(**_setting("emphasis", "Words to stress, each with a level if not 1"))
    script = StringProperty(
        **_setting("script", "What is said, or the name of a file or a text that has it", "Words")
    )
    language = StringProperty(
        **_setting("language", "That of the words. Leave empty to guess"), search=languages
    )
    audio = StringProperty(subtype="FILE_PATH", **RECORD)  # for when it has no `sound`
    speaker = StringProperty(
        **_setting("speaker", "Say only what the script gives to this name"),
        search=lambda line, _context, _text: line.speakers(),
    )
    sound_digest = StringProperty(**RECORD)  # of its files as they were read
    script_digest = StringProperty(**RECORD)
    script_path = StringProperty(subtype="FILE_PATH", **RECORD)
    part = StringProperty(**RECORD)  # if it is one speech of a scene; see timeline/speeches.py
    edits = StringProperty(**RECORD)
    read_edits = StringProperty(**RECORD)  # those that its file had
    placed = StringProperty(**RECORD)  # where it was when its keys were last moved
    carries_keys = BoolProperty(
        **_setting(
            "carries_keys", "Take the keyed dials under the line along", "Keys Move with the Line"
        )
    )
    heard_in = StringProperty(**RECORD)  # the token of the scene that had its strips
    scratch = StringProperty(**RECORD)  # the voice of a typed line, until it has a recording
    borrowed = BoolProperty(**RECORD)  # its sound strip was there before it, and outlives it
    original = StringProperty(**RECORD)  # the files from which its voice was made
    markers = StringProperty(**RECORD)
    sound = PointerProperty(type=Sound, **RECORD)
    frame = IntProperty(**_setting("frame", "The line's first frame", "Start"))
    show_words = BoolProperty(**_setting("show_words", name="Words as Markers"))
    use_emotions = BoolProperty(
        **_setting("use_emotions", "Play the TextGrid's emotion tier", "Emotions from the File"),
        default=True,
    )


class MappingRow(Group):
    bl_idname = "VisemoRow"

    def _action_chosen(self, _: Context) -> None:
        self.details = ""
        self.name = self.action.name if self.action else ""

    name = StringProperty(**_setting("name", "The shape key, layer or bone", "Control"))
    kind = EnumProperty(
        **_setting("kind"),
        items=[(key, *texts, number) for number, (key, texts) in enumerate(KINDS.items())],
    )
    source = StringProperty(
        **_setting(
            "source",
            "Visemes, emotions or ARKit shapes to add up, such as: p1 p2, or mouthSmile*0.8",
        ),
        search=lambda _row, _context, _text: source_names(),
    )
    slot = StringProperty(**_setting("slot", "Such as mouth. It shows one drawing at a time"))
    mood = StringProperty(
        **_setting("mood", "The emotion of the drawing's set. Leave empty for neutral", "Set"),
        search=lambda _row, _context, _text: list(emotions()),
    )
    action = PointerProperty(type=Action, **_setting("pose") | {"update": _action_chosen})
    target = PointerProperty(type=ID, **RECORD)
    within = StringProperty(**RECORD)  # "object", "data" or "shape_keys" of the target
    details = StringProperty(**RECORD)  # the rest of the row, as character/rows.py reads it


class StackRecord(Group):
    """How a data-block was animated before its character was frozen."""

    bl_idname = "VisemoStack"

    is_root = BoolProperty(**RECORD)  # then it has no `target`
    target = PointerProperty(type=ID, **RECORD)
    within = StringProperty(**RECORD)
    action = PointerProperty(type=Action, **RECORD)
    details = StringProperty(**RECORD)  # the rest, as freezing/stack_records.py reads it


class LookTarget(Group):
    bl_idname = "VisemoLookTarget"

    number = IntProperty(**RECORD)  # the value of `look` that means it
    target = PointerProperty(type=Object, **RECORD)
    bone = StringProperty(**RECORD)


DIALS: dict[str, type[Dials]] = {
    name: type(name, (Dials,), {"bl_idname": f"Visemo{title(name)}"})
    for name in ("emotions", "pad", "pep", "style", "fap", "pose")
}


class Settings(Group):
    bl_idname = "VisemoCharacter"

    emotions = PointerProperty(type=DIALS["emotions"], override=OVERRIDABLE)
    pad = PointerProperty(type=DIALS["pad"], override=OVERRIDABLE)
    pep = PointerProperty(type=DIALS["pep"], override=OVERRIDABLE)
    style = PointerProperty(type=DIALS["style"], override=OVERRIDABLE)
    fap = PointerProperty(type=DIALS["fap"], override=OVERRIDABLE)
    pose = PointerProperty(type=DIALS["pose"], override=OVERRIDABLE)
    lines = CollectionProperty(type=Line, override=INSERTABLE)
    mapping = CollectionProperty(type=MappingRow, override=INSERTABLE)
    stacks = CollectionProperty(type=StackRecord, override=INSERTABLE)
    look_targets = CollectionProperty(type=LookTarget, override=INSERTABLE)
    version = IntProperty(**RECORD)
    baked = StringProperty(**RECORD)  # the fingerprint of what the keys show
    pending = StringProperty(**RECORD)  # a token, until they show it on every frame
    gaze_warnings = StringProperty(**RECORD)
    picked = StringProperty(**RECORD)  # emotions whose sliders stay in the panel at zero
    failure = StringProperty(**RECORD)
    verdict = StringProperty(**RECORD)
    head = StringProperty(**RECORD)  # as it was measured; character/skeleton.py reads it
    lesson = StringProperty(**RECORD)  # while the animator is teaching poses
    active_line = IntProperty(**_setting("active_line", name="Line"), min=0)
    active_row = IntProperty(**_setting("active_row", name="Control"), min=0)
    seed = IntProperty(**_setting("seed", "Another take of blinks, gaze and head motion"), min=0)
    look_at = PointerProperty(type=Object, **_setting("look_at", name="Look At"))
    look = IntProperty(**_dial("look", "Whom or what the eyes are on"), min=0)
    converses = BoolProperty(
        **_setting("converses", "Look at whoever speaks, and listen", "In Conversation"),
        default=True,
    )
    gestures = StringProperty(**RECORD)  # those of no line, as a line's edits
    role = StringProperty(**RECORD)  # the names in scripts that it plays, one on each line
    frozen = BoolProperty(**RECORD)
    eyes = FloatVectorProperty(size=16, **RECORD)
    hold = EnumProperty(**_setting("hold"), items=HOLDS, default="2")
    acting_style = StringProperty(
        **_setting("acting_style", "One of the presets' ways of acting", "Style"), default=NATURAL
    )
    use_chest = BoolProperty(
        **_setting("use_chest", "Let the chest breathe, and share the head's moves", "Chest")
    )
    preview = BoolProperty(**_setting("preview", "Show the chosen control alone, fully on"))

    @property
    def face_hold(self) -> int:
        """Frames for each pose of the whole face. Until `hold` is set, only drawings heed it."""
        return 2 if self.hold == "2" and self.is_property_set("hold") else 1

    @property
    def drawing_hold(self) -> int:
        return 1 if self.hold == "1" else 2


# `Character` is for the type checker: while the add-on is on, every object has `visemo`.
if TYPE_CHECKING:

    class Character(Object):
        visemo: Settings
else:
    Character = Object

CLASSES: tuple[type[Group], ...] = (
    *DIALS.values(),
    *(Line, MappingRow, StackRecord, LookTarget, Settings),
)


def _sliders(descriptions: dict[str, str], low: float, high: float = 1) -> dict[str, Any]:
    limits = {"min": low, "max": high, "subtype": "FACTOR"}
    return {
        identifier(name): FloatProperty(**_dial(identifier(name), text, title(name)), **limits)
        for name, text in descriptions.items()
    }


def _emotion_dials() -> dict[str, Any]:
    return _sliders({name: f"How strongly to show {name}" for name in emotions()}, 0)


def _style_dial(name: str) -> float:
    options, dial = _dial(name, STYLE_HELP[name]), STYLE_DIALS[name]
    if name in SWITCHES:
        return BoolProperty(**options, default=True)
    options |= {"step": 1} if name == "offset" else {"subtype": "FACTOR"}
    return FloatProperty(**options, default=dial.usual, min=dial.low, max=dial.high)


def _pose_dials() -> dict[str, Any]:
    influence = {INFLUENCE: "From adding the controls to the performance, to showing them alone"}
    spared = {
        spares(region): BoolProperty(
            **_dial(spares(region), f"Keep the influence off the {region}")
        )
        for region in controls().regions
    }
    return _sliders(controls().helps, -1) | _sliders(influence, 0) | spared


def reload_presets() -> None:
    """Read the preset files again, and give each new emotion its dial."""
    forget_presets()
    for key, dial in _emotion_dials().items():
        if key not in DIALS["emotions"].bl_rna.properties:
            setattr(DIALS["emotions"], key, dial)


def register() -> None:
    faps = {f"fap_{number}": "Add to this MPEG-4 parameter" for number in FAPS}
    dials = {
        "emotions": _emotion_dials(),
        "pad": _sliders(PAD_HELP, -1),
        "pep": _sliders(dict.fromkeys(templates().names, "Add to this part of the face"), -1),
        "style": {name: _style_dial(name) for name in STYLE_DIALS},
        "fap": _sliders(faps, -MAX_FAP, MAX_FAP),
        "pose": _pose_dials(),
    }
    for name, group in DIALS.items():
        group.__annotations__ = dials[name]
    for each in CLASSES:
        each.__name__ = each.bl_idname  # Blender registers a group under its class's name
        bpy.utils.register_class(each)
    Character.visemo = PointerProperty(type=Settings, override=OVERRIDABLE)


def unregister() -> None:
    del Character.visemo
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
