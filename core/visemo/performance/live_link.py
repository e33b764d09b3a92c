"""Live Link Face's nine angles, which are in radians."""

from .arkit import EYE_ROLLS

# Each column's FAP, and the sign that turns one into the other.
# Diffeomorphic's importer and a three-vrm player both take the head's positive pitch as up.
# The phone's files have positive eye pitch as down, and yaw against eyeLookOutLeft. They name the
# eyes unlike their shapes: LeftEyeYaw is 0.61 times eyeLookOutRight less eyeLookInRight.
TURNS = {
    "HeadYaw": (49, 1),
    "HeadPitch": (48, -1),
    "HeadRoll": (50, 1),
    "LeftEyeYaw": (24, -1),
    "LeftEyePitch": (26, 1),
    "RightEyeYaw": (23, -1),
    "RightEyePitch": (25, 1),
}
ROLLS = dict(zip(("RightEyeRoll", "LeftEyeRoll"), EYE_ROLLS, strict=True))  # these have no FAP
ANGLE_COLUMNS = tuple(
    part + turn for part in ("Head", "LeftEye", "RightEye") for turn in ("Yaw", "Pitch", "Roll")
)
