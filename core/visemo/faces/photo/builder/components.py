"""One PCA of standardised appearance and shape for each region (Costa 4.1.3 to 4.1.7)."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....arrays import Array
from ..face_file import Region

BUDGET_MEGABYTES = 90
CHUNK = 16_384  # columns that are held as floats at once
# Viewers forgive a cut face and cheeks but not cut lips (her appendix C), so as the budget is
# met the first regions lose this much more than the last.
FRAILTY = {"face": 4.0, "cheeks": 3.0, "inside": 1.5, "lips": 1.0}


def component_counts(
    sizes: Mapping[str, int], keyposes: int, asked: Mapping[str, int]
) -> dict[str, int]:
    """Each region's count: as asked, or as fits the budget. `sizes` are bytes a component."""
    for share in np.linspace(1, 0, 400):
        counts = {
            name: min(asked.get(name, round(keyposes * share ** FRAILTY[name])), keyposes - 1)
            for name in sizes
        }
        spent = sum(counts[name] * size for name, size in sizes.items() if name not in asked)
        if spent <= BUDGET_MEGABYTES * 1e6:
            break
    return counts


def _standardised(columns: Array, mean: Array, spread: Array) -> Iterator[tuple[slice, Array]]:
    for start in range(0, columns.shape[1], CHUNK):
        part = slice(start, start + CHUNK)
        block = columns[:, part].astype(np.float32)
        mean[part] = block.mean(0)
        block -= mean[part]
        # The floor keeps the noise of pixels that never change from counting as much as the lips.
        spread[part] = np.sqrt(np.einsum("ij,ij->j", block, block) / len(block) + 1)
        block /= spread[part]
        yield part, block


def analyse(pictures: Array, shapes: Array, corner: Array, mask: Array, count: int) -> Region:
    """The PCA of (M, rows, columns, 3) pictures on the mean shape and (M, points, 2) shapes."""
    columns, outlines = pictures.reshape(len(pictures), -1), shapes.reshape(len(shapes), -1)
    mean, spread = np.empty((2, columns.shape[1]), np.float32)
    outlines = (outlines - outlines.mean(0)) / (outlines.std(0) + 1e-3)
    # The M by M Gram matrix has the covariance matrix's eigenvalues (Turk and Pentland).
    gram = outlines @ outlines.T
    for _, block in _standardised(columns, mean, spread):
        gram += block @ block.T
    vectors = np.linalg.eigh(gram)[1][:, ::-1][:, :count].astype(np.float32)
    components = np.empty((count, columns.shape[1]), np.float32)
    for part, block in _standardised(columns, mean, spread):
        components[:, part] = vectors.T @ block
    steps = np.maximum(components.max(1, initial=1e-6), -components.min(1, initial=0)) / 127
    components /= steps[:, None]
    form = pictures.shape[1:]
    packed = np.rint(components, out=components).astype(np.int8).reshape(count, *form)
    return Region(corner, mask, mean.reshape(form), spread.reshape(form), packed, vectors * steps)
