"""Prints the sketch preset's measures, taken by our tracker from six people's faces.

Its argument is the folder of third-party test data.
"""

import sys
from itertools import islice
from pathlib import Path

import numpy as np

from visemo.arrays import Array
from visemo.tracking.landmarks import EYE_SEPARATION
from visemo.tracking.pictures import read_picture, read_video, upright
from visemo.tracking.tracker import find_face

FILMS = ("grid/bbaf5a.mpg", "emotions/1001_DFA_NEU_XX.flv", "hd/01-01-01-01-01-01-01.mp4")
# MediaPipe's landmarks at each end.
ACROSS = {"en_en": (133, 362), "en_ex": (362, 263), "al_al": (129, 358), "ch_ch": (61, 291)}
ACROSS |= {"zy_zy": (234, 454), "go_go": (172, 397), "ft_ft": (21, 251)}
DOWN = {"ps_pi": (386, 374), "sci_en": (334, 362), "en_sn": (362, 2), "sn_sto": (2, 13)}
DOWN |= {"sto_gn": (14, 152)}


def measures(picture: Array) -> list[float]:
    points = find_face(picture)[:, :2] @ (1, 1j)
    points *= EYE_SEPARATION / (points[[362, 263]].mean() - points[[33, 133]].mean())
    across = [(points[b] - points[a]).real for a, b in ACROSS.values()]
    return across + [(points[b] - points[a]).imag for a, b in DOWN.values()]


if __name__ == "__main__":
    data = Path(sys.argv[1])
    pictures = [read_picture(path) for path in sorted(data.glob("portraits/london_*"))]
    rows = [measures(picture) for picture in pictures]
    for name in FILMS:  # the median passes over blinks and words
        frames = islice(read_video(data / "footage" / name), 0, None, 5)
        rows.append(np.median([measures(upright(*frame[1:])) for frame in frames], 0).tolist())
    table = np.array(rows)
    for name, column in zip(ACROSS | DOWN, table.T, strict=True):
        print(f"{name} = {{ mean = {column.mean():.1f}, spread = {column.std(ddof=1):.1f} }}")
