"""Fits equation 3 of Zhang et al. (2010) to pad_prototypes.toml, and writes pad_to_pep.toml.

It writes into the folder that VISEMO_PRESETS names, or else over the shipped file.
"""

import os
from pathlib import Path

import numpy as np

from visemo.acting.emotion.layers import PAD_TERMS, pad_terms, sided_peps, templates
from visemo.arrays import Array
from visemo.files import staged
from visemo.presets import FOLDER_VARIABLE, SHIPPED, VERSION, Table, matrix, preset


@preset("pad_prototypes")
def prototypes(table: Table) -> tuple[Array, Array, Array]:
    """Each prototype's terms of equation 3, its PEPs and its weight."""
    rows = table["prototypes"].values()
    return (
        pad_terms(np.array([row["pad"] for row in rows])),
        matrix((sided_peps(row["pep"]) for row in rows), templates().names, "PEP"),
        np.array([[row.get("weight", 1)] for row in rows]),
    )


def fit() -> Array:
    terms, peps, weights = prototypes()
    return np.linalg.lstsq(terms * weights, peps * weights, rcond=None)[0].round(3) + 0.0


def main() -> None:
    coefficients = fit()
    lines = [
        "# Written by scripts/fit_pad.py from pad_prototypes.toml.",
        f"# Each PEP's coefficients of {', '.join(PAD_TERMS)}.",
        f"version = {VERSION}\n\n[coefficients]",
        *(
            f"{n} = {row.tolist()}"
            for n, row in zip(templates().names, coefficients.T, strict=True)
        ),
    ]
    path = Path(os.environ.get(FOLDER_VARIABLE) or SHIPPED) / "pad_to_pep.toml"
    with staged(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    terms, peps, _ = prototypes()
    print(f"{path}: RMS error {np.sqrt(np.mean((terms @ coefficients - peps) ** 2)):.3f}")


if __name__ == "__main__":
    main()
