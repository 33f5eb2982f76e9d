"""Figures of single sites: S windows, transfer functions, spectral ratios and H/V."""

from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.peak_line import PREDICTORS
from siteamp_geo.records.downhole.ratio import Ratio
from siteamp_geo.records.hv import HvResult
from siteamp_geo.records.picking import Window
from siteamp_geo.records.record import Record
from siteamp_geo.report.canvas import PALETTE, Picture, log_axes, panels
from siteamp_geo.report.record_words import heading, in_words
from siteamp_geo.zoning.amplification import PeakLine

MOST_PANELS = 24
_SHAKING = {"weak": PALETTE[0], "strong": PALETTE[1], "unknown": "0.4"}


def some_of(items: list[Any]) -> list[Any]:
    """As many as a figure holds, evenly spread."""
    return items[:: -(-len(items) // MOST_PANELS) or 1]


def s_windows(windows: list[tuple[Record, Window]]) -> Picture:
    def draw(axes: Any, item: tuple[Record, Window]) -> None:
        record, window = item
        values = next(iter(record.components().values()))
        end = min(record.duration, window.end + max(30, window.end - window.start))
        blocks = np.arange(0, int(end / record.dt), max(int(end / record.dt) // 500, 1))
        low, high = (
            extreme.reduceat(values[: int(end / record.dt)], blocks) for extreme in (np.minimum, np.maximum)
        )
        axes.fill_between(blocks * record.dt, low, high, color="0.25", linewidth=0.4)
        axes.axvspan(window.start, window.end, color=PALETTE[4], alpha=0.25, linewidth=0)
        axes.axvline(window.p_time, color=PALETTE[0], linewidth=0.8)
        axes.set_title(record.label, size=8)
        axes.set_yticks([])

    picture = panels(
        tr("S windows (shaded) and P arrivals"),
        some_of(windows),
        draw,
        (tr("Time after the start of the record (s)"), ""),
    )
    return Picture(picture.title, picture.draw, (picture.size[0], 0.6 * picture.size[1] + 0.4))


def transfer_figure(table: pd.DataFrame) -> Picture:
    def draw(axes: Any, item: tuple[str, pd.DataFrame]) -> None:
        site, rows = item
        rows = rows[rows["frequency"] > 0]
        axes.plot(rows["frequency"], rows["within"], linewidth=0.8, label=tr("within"))
        axes.plot(rows["frequency"], rows["outcrop"], label=tr("outcrop"))
        axes.set(title=site, ylim=(0.3, 100))
        log_axes(axes)
        axes.legend(frameon=False, loc="upper left")

    return panels(
        tr("Transfer functions"),
        some_of(list(table.groupby("site", sort=False))),
        draw,
        (heading("frequency"), tr("Amplification")),
    )


def ratio_figure(
    sites: list[tuple[str, list[Ratio], Floats | None]], frequency: Floats, shown: Any
) -> Picture:
    """Figs. 6, 7 and 12 of Kokusho et al.: every record's ratio, strong shaking apart, and the computed one."""

    def draw(axes: Any, item: tuple[str, list[Ratio], Floats | None]) -> None:
        site, ratios, theory = item
        for shaking, colour in _SHAKING.items():
            curves = np.array([ratio.curves["mean"][shown] for ratio in ratios if ratio.shaking == shaking])
            if len(curves):
                axes.plot(frequency[shown], curves.T, color=colour, linewidth=0.4, alpha=0.4)
                axes.plot(
                    frequency[shown],
                    np.exp(np.log(curves).mean(axis=0)),
                    color=colour,
                    label=f"{in_words(shaking)} ({len(curves)})",
                )
        for ratio in ratios:
            for peak in ratio.peaks[:1]:
                axes.plot(
                    peak["frequency"], peak["amplitude"], "o", markersize=3, color=_SHAKING[ratio.shaking]
                )
        if theory is not None:
            axes.plot(frequency[shown], theory[shown], "k--", linewidth=0.9, label=tr("computed, 2.5 %"))
        axes.set_title(site)
        log_axes(axes)
        axes.legend(frameon=False, fontsize=7)

    return panels(
        tr("Surface over borehole"),
        some_of(sites),
        draw,
        (heading("frequency"), tr("Spectral ratio")),
        across=3 if len(sites) > 2 else 2,
    )


def peak_figures(peaks: pd.DataFrame, points: pd.DataFrame, lines: pd.DataFrame) -> list[Picture]:
    """Figs. 8 and 13, and Figs. 19, 14 and 15 side by side."""

    def scatter(axes: Any, item: tuple[str, str, str, str]) -> None:
        x, y, xlabel, ylabel = item
        own = peaks[~peaks["status"].str.contains("higher_mode")] if x == "f_layers" else peaks
        for shaking, rows in own.groupby("shaking"):
            axes.plot(
                rows[x],
                rows[y],
                "o",
                markersize=3.5,
                color=_SHAKING[shaking],
                alpha=0.7,
                label=in_words(shaking),
            )
        for factor in (0.7, 1, 1.2) if x == "f_layers" else ():
            axes.plot([0.3, 15], [0.3 * factor, 15 * factor], "k-" if factor == 1 else "k:", linewidth=0.7)
        axes.set(xlabel=xlabel, ylabel=ylabel)
        log_axes(axes)
        axes.legend(frameon=False)

    def line(axes: Any, name: str) -> None:
        ratio = points["vsb"] / points[name]
        axes.plot(ratio, points["outcrop_peak"], "o", markersize=4)
        x = np.array([1, max(min(ratio.max(), 10), 2) if name == "vsbar" else ratio.max()])
        if name == "vsbar":
            axes.plot(x, PeakLine().peak(x), "k--", label=tr("Eq. 7"))
        for row in lines[lines["predictor"] == name].itertuples():
            axes.plot(
                x,
                row.intercept + row.slope * x,
                color=PALETTE[1],
                label=f"{row.intercept:.2f} {row.slope:+.2f} x, r = {row.r:.2f}",
            )
        axes.set(
            xlabel=f"Vsb / {in_words(name)}", xlim=(0, None), ylim=(0, 1.4 * points["outcrop_peak"].max())
        )
        axes.legend(frameon=False, loc="upper left")

    items = [
        ("f_layers", "frequency", heading("f_layers"), tr("Observed peak (Hz)")),
        ("frequency", "damping", heading("frequency"), heading("damping")),
    ]
    pictures = (
        [panels(tr("Matched peaks and their damping"), items, scatter, ("", ""), across=2)]
        if peaks["damping"].notna().any()
        else []
    )
    return pictures + (
        [
            panels(
                tr("Outcrop peak against three velocity ratios"),
                list(PREDICTORS),
                line,
                ("", "2As/2Ab"),
                across=3,
            )
        ]
        if len(points)
        else []
    )


def hv_figure(results: list[tuple[Record, HvResult]]) -> Picture:
    def draw(axes: Any, item: tuple[Record, HvResult]) -> None:
        record, result = item
        axes.plot(result.frequency, result.curves[:60].T, color="0.7", linewidth=0.3)
        axes.plot(result.frequency, result.mean, "k", linewidth=1.6)
        axes.plot(
            result.frequency, (result.mean * 10 ** np.outer([-1, 1], result.sigma)).T, "k--", linewidth=0.7
        )
        for peak in result.peaks:
            axes.axvspan(
                peak["frequency"] - peak["frequency_sigma"],
                peak["frequency"] + peak["frequency_sigma"],
                color=PALETTE[4],
                alpha=0.25,
                linewidth=0,
            )
            axes.plot(
                peak["frequency"],
                peak["amplitude"],
                "o",
                color=PALETTE[1],
                label=f"{peak['frequency']:.3g} Hz, {in_words(peak['status'])}",
            )
        axes.set_title(
            tr(
                "{record}: {used} of {total} windows",
                record=record.label,
                used=result.kept.sum(),
                total=len(result.kept),
            ),
            size=9,
        )
        log_axes(axes)
        axes.legend(frameon=False)

    return panels(
        tr("H/V: each window, their mean and ±1σ"),
        some_of(results),
        draw,
        (heading("frequency"), "H/V"),
        across=3 if len(results) > 2 else 2,
    )
