"""Response spectra, and the figures of a correction."""

from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import mark, tr
from siteamp_geo.report.canvas import PALETTE, Picture, log_axes, panels
from siteamp_geo.report.maps import Overlay
from siteamp_geo.shaking.correction import METHOD_NAMES
from siteamp_geo.shaking.measures import measure_title, period_of
from siteamp_geo.shaking.residuals import Field

_LABELS = (mark("Period (s)"), mark("Sa (cm/s²)"))
_VELOCITIES = (50, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000)


def spectra_figure(table: pd.DataFrame) -> Picture:
    """The sa columns of up to 200 rows of a motion table."""
    periods = {name: period for name in table if (period := period_of(name)) is not None}
    shown = table.iloc[:: len(table) // 200 + 1]

    def draw(figure: Any) -> None:
        axes, few = figure.add_subplot(), len(shown) <= len(PALETTE)
        for row in shown.to_dict("records"):
            label = " ".join(str(row.get(key, "")) for key in ("site", "component"))
            look = (
                {"label": f" {label}", "marker": "."}
                if few
                else {"color": PALETTE[0], "alpha": 0.3, "marker": "." * (len(periods) == 1)}
            )
            axes.plot(list(periods.values()), [row[name] for name in periods], **look)
        axes.set(title=tr("Response spectra"), xlabel=tr(_LABELS[0]), ylabel=tr(_LABELS[1]))
        log_axes(axes)
        if few:
            axes.legend(frameon=False)

    return Picture(tr("Response spectra"), draw)


def station_spectra(residuals: pd.DataFrame, method: str) -> list[Picture]:
    """Observed, theoretical and corrected spectra of the 16 stations that shook most.

    Names may repeat, so the index of `residuals` tells the stations apart.
    """
    rows = (
        residuals.assign(period=residuals["measure"].map(period_of))
        .dropna(subset="period")
        .sort_values("period")
    )
    stations = rows.groupby(level=0)["observed"].max().nlargest(16).index

    def draw(axes: Any, station: int) -> None:
        own = rows.loc[[station]]
        axes.plot(own["period"], own["observed"], "k.-", label=tr("observed"))
        axes.plot(own["period"], own["theory"], ".--", color=PALETTE[0], label=tr("theory"))
        axes.plot(
            own["period"],
            own["observed"] / 10 ** own[f"loo_{method}"],
            ".-",
            color=PALETTE[1],
            label=tr("corrected by the others"),
        )
        axes.set_title(own["site"].iloc[0])
        log_axes(axes)
        if station == stations[0]:
            axes.legend(frameon=False)

    labels = (tr(_LABELS[0]), tr(_LABELS[1]))
    return [panels(tr("Spectra at the stations"), list(stations), draw, labels)] if len(stations) else []


def error_figure(validation: pd.DataFrame) -> Picture:
    def draw(figure: Any) -> None:
        axes = figure.add_subplot()
        for method, rows in validation.groupby("method", sort=False):
            axes.plot(rows["measure"].map(measure_title), rows["rmse"], "o-", label=tr(METHOD_NAMES[method]))
        theory = validation[validation["method"] == "theory"]
        axes.bar(
            theory["measure"].map(measure_title),
            theory["bias"],
            0.4,
            color="0.8",
            label=tr("bias of the theory"),
        )
        axes.set(
            title=tr("Error at stations, each left out in turn"),
            ylabel=tr("RMS of log observed − log estimated"),
        )
        for label in axes.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, ncols=2)
        axes.margins(y=0.25)

    return Picture(tr("Error at stations"), draw)


def trend_figure(field: Field, name: str) -> Picture:
    """A measure's residuals against AVS30, with the line that kriging fitted."""
    title = tr("Trend on AVS30, {measure}", measure=measure_title(name))

    def draw(figure: Any) -> None:
        axes = figure.add_subplot()
        axes.plot(field.avs30, field.residuals, ".", color=PALETTE[0], alpha=0.6, label=tr("Stations"))
        if trend := field.trend:
            ends, (mean, slope) = np.array([trend.covariate.min(), trend.covariate.max()]), trend.line
            label = tr("slope {slope:+.2f} ± {sigma:.2f}", slope=slope, sigma=trend.variances[1] ** 0.5)
            axes.plot(field.usual_avs30 * 10**ends, mean + slope * ends, color=PALETTE[1], label=label)
        axes.set(title=title, xscale="log", xlabel=tr("AVS30 (m/s)"), ylabel=tr("Residual"))
        low, high = axes.get_xlim()
        ticks = [tick for tick in _VELOCITIES if low <= tick <= high] or [round(field.usual_avs30)]
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)

    return Picture(title, draw)


def network_overlay(lon: Floats, lat: Floats, triangles: Ints) -> Overlay:
    def draw(axes: Any) -> None:
        ring = triangles[:, [0, 1, 2, 0]]
        gap = np.full((len(ring), 1), np.nan)
        axes.plot(
            np.hstack([lon[ring], gap]).ravel(),
            np.hstack([lat[ring], gap]).ravel(),
            color="0.25",
            linewidth=0.3,
        )
        axes.plot(lon, lat, "k^", markersize=3 if len(lon) < 200 else 1)

    return draw
