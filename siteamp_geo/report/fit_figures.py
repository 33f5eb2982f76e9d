"""The figures of Fujimoto & Midorikawa (2003), for a fitted model."""

from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.language import tr
from siteamp_geo.report.canvas import PALETTE, Picture, log_axes, one_to_one, panels
from siteamp_geo.zoning.fits.fitting import MODELS
from siteamp_geo.zoning.landforms import LANDFORMS, landform_name
from siteamp_geo.zoning.model import TERMS, Estimate, Model, published

TARGET_NAMES = {"avs30": "AVS30", "vsbar": "Vs-bar"}
_MOST_PANELS = 24


def _dots(axes: Any, x: Any, y: Any, colour: str, label: str | None = None) -> None:
    axes.plot(
        x,
        y,
        "o",
        markersize=3.2 if len(x) < 500 else 1,
        color=colour,
        alpha=0.65,
        markeredgewidth=0,
        label=label,
    )


def _colours(sites: pd.DataFrame) -> dict[str, str]:
    return {region: PALETTE[i % len(PALETTE)] for i, region in enumerate(sorted(set(sites["region"])))}


def _line(group: pd.DataFrame, predictor: str, low: float, high: float) -> pd.DataFrame:
    """Cells along one predictor, in the group's class and region and at its median of the others."""
    typical = {name: group[name].dropna().median() for name in TERMS.values() if group[name].notna().any()}
    labels = group[["landform", "region", "home"]].iloc[0].to_dict()
    return pd.DataFrame({**labels, **typical, predictor: np.geomspace(low, high, 30)})


def regressions(sites: pd.DataFrame, model: Model, target: str) -> Picture:
    """Fig. 3: velocity against elevation for each class, and against river distance for deltas."""
    colours = _colours(sites)
    floors = {"elevation": model.limits.elevation_floor, "river_distance": 0.05}

    def draw(axes: Any, panel: tuple[str, str]) -> None:
        landform, predictor = panel
        shown = sites[(sites["landform"] == landform) & sites[predictor].notna()]
        for region, group in shown.groupby("region"):
            x, colour = group[predictor].clip(lower=floors[predictor]), colours[region]
            _dots(axes, x, group[target], colour=colour, label=f"{region} ({len(group)})")
            line = _line(group, predictor, x.min() / 1.15, x.max() * 1.15)
            axes.plot(line[predictor], model.predict(line, target).value, color=colour)
            if target == "avs30":
                old = published("fm2003").predict(line.assign(region=line["home"]))
                axes.plot(line[predictor], old.value, "--", color=colour, linewidth=0.7)
        axes.set_title(landform_name(landform), size=8.5)
        axes.set_ylim(sites[target].min() / 1.2, sites[target].max() * 1.2)
        if predictor == "river_distance":
            axes.set_xlabel(tr("River distance (km)"))
        low, high = axes.dataLim.intervalx
        axes.set_xlim(low / 1.4, high * 1.4)
        log_axes(axes)
        if len(colours) <= len(PALETTE):
            axes.legend(fontsize=7, frameon=False, handletextpad=0)

    present = set(sites["landform"])
    classes = [name for name in LANDFORMS if name in present] + sorted(present - set(LANDFORMS))
    items = [(landform, "elevation") for landform in classes[:_MOST_PANELS]]
    if sites["river_distance"][sites["landform"] == "delta"].notna().any():
        items.append(("delta", "river_distance"))
    name = TARGET_NAMES[target]
    title = tr("{velocity} against elevation", velocity=name)
    if len(classes) > _MOST_PANELS:
        title = tr(
            "{velocity} against elevation, the first {count} classes", velocity=name, count=_MOST_PANELS
        )
    return panels(title, items, draw, (tr("Elevation (m)"), f"{name} (m/s)"))


def measured_against_estimated(sites: pd.DataFrame, estimates: dict[str, Estimate], target: str) -> Picture:
    """Fig. 6, with each site estimated without its fold."""
    colours = _colours(sites)

    def draw(axes: Any, name: str) -> None:
        for region, rows in sites.groupby("region").indices.items():
            _dots(
                axes,
                sites[target].to_numpy()[rows],
                estimates[name].value[rows],
                colour=colours[region],
                label=region,
            )
        axes.set_title(tr(MODELS[name]))
        one_to_one(axes, sites[target].min() / 1.3, sites[target].max() * 1.3, 1.4)
        if len(colours) <= len(PALETTE):
            axes.legend(frameon=False, handletextpad=0)

    unit = f"{TARGET_NAMES[target]} (m/s)"
    return panels(
        tr("Measured against estimated; dotted: a factor of 1.4"),
        list(estimates),
        draw,
        (tr("Measured {velocity}", velocity=unit), tr("Estimated {velocity}", velocity=unit)),
        across=3,
    )


def arv_errors(errors: pd.DataFrame) -> Picture:
    """Fig. 7 as bars: `errors` has a row for each region and a column for each model."""

    def draw(figure: Any) -> None:
        axes, width = figure.add_subplot(), 0.8 / errors.shape[1]
        for number, name in enumerate(errors):
            axes.bar(
                np.arange(len(errors)) + (number + 0.5) * width - 0.4,
                errors[name],
                width,
                label=tr(MODELS[name]),
            )
        axes.set_xticks(range(len(errors)), errors.index)
        axes.set(
            title=tr("Error of ARV by region"),
            ylabel=tr("RMS of estimated − measured ARV"),
            xlabel=tr("Region"),
        )
        axes.margins(y=0.25)
        axes.legend(frameon=False, ncols=3)

    return Picture(tr("Error of ARV by region"), draw)
