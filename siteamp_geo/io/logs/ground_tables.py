"""Soil curves and deep-column templates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from siteamp_geo.errors import InputError
from siteamp_geo.ground.columns import ANY_SOIL, SoilCurves, resample_curve
from siteamp_geo.ground.deep import DeepTemplate
from siteamp_geo.ground.soil_names import SOIL_KINDS, spelling
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import tr
from siteamp_geo.resources import DATA


def read_soil_curves(path: Path, hyperbola: SoilCurves, intake: Intake) -> SoilCurves:
    table = read_table(path, "soil_curves", intake)
    table.need_values("strain", "modulus_ratio", "damping")
    soils = table.texts("soil")
    table.reject(
        ((soils == "") & (soils != "").any()).to_numpy(),
        "soil",
        tr("is empty. Name the soil on every row; {any_soil} stands for all other soils.", any_soil=ANY_SOIL),
    )
    soils = soils.groupby(soils.map(spelling)).transform("first")
    plain = soils.map(normal).str.lower()
    table.frame["soil"] = soils.mask(plain.isin([*SOIL_KINDS, ANY_SOIL]), plain).replace("", ANY_SOIL)
    table.reject(
        table.frame.duplicated(["soil", "strain"]).to_numpy(),
        "strain",
        tr("stands twice for this soil. Remove one."),
    )
    curves = dict(list(table.plain().sort_values("strain").groupby("soil")))
    for soil, rows in curves.items():
        if len(rows) < 2:
            raise InputError(
                tr(
                    "{name}: {soil!r} has one row, which is no curve. Is its name misspelt?",
                    name=table.name,
                    soil=soil,
                )
            )
        if (rows["modulus_ratio"].diff() > 1e-9).any():
            raise InputError(
                tr(
                    "{name}: G/G0 of {soil!r} rises with strain. Check its columns.",
                    name=table.name,
                    soil=soil,
                )
            )
        if (
            (rows["strain"] >= 0.02) & (rows["modulus_ratio"] > 0.5) & (rows["modulus_ratio"].min() < 1)
        ).any():
            raise InputError(
                tr(
                    "{name}: {soil!r} keeps half its stiffness at 2 % strain, so the strains look like per cent. Give fractions, or write (%) in the header.",
                    name=table.name,
                    soil=soil,
                )
            )
    modulus, damping = (
        np.array(
            [resample_curve(rows["strain"].to_numpy(), rows[name].to_numpy()) for rows in curves.values()]
        )
        for name in ("modulus_ratio", "damping")
    )
    last = np.array([rows["strain"].max() for rows in curves.values()])
    return replace(hyperbola, soils=tuple(curves), modulus=modulus, damping=damping, last_strain=last)


def read_deep_template(path: Path | None, intake: Intake) -> DeepTemplate:
    """The user's template, or the built-in one."""
    table = read_table(
        path or DATA / "deep_layers.csv", "deep_layers", intake if path else Intake(quiet=True)
    )
    table.need_values("fraction")
    table.need_column("vs")
    fraction = table.numbers("fraction")
    if table.bad.any() or (np.diff(fraction) <= 0).any() or fraction[-1] != 1:
        raise InputError(
            tr(
                "{name}: every row must be valid, and the fractions must rise from row to row and end at 1.",
                name=table.name,
            )
        )
    return DeepTemplate(fraction, table.numbers("vs"), 1000 * table.numbers("density"), table.numbers("q"))
