"""The figures of Mogi et al. (2009)."""

from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.language import tr
from siteamp_geo.records.downhole.niom import Travel
from siteamp_geo.report.canvas import PALETTE, Picture, log_axes, panels
from siteamp_geo.report.record_figures import some_of
from siteamp_geo.report.record_words import in_words


def _colour(component: str) -> str:
    return PALETTE[1 if component == "EW" else 0]


def models_figure(site: str, travels: list[Travel]) -> Picture:
    """Fig. 3."""

    def draw(axes: Any, travel: Travel) -> None:
        for number, (name, (time, x, y)) in enumerate(travel.models.items()):
            if not number:
                axes.plot(time, x, "k--", linewidth=0.7)
            row = next(row for row in travel.rows if row["component"] == name)
            axes.plot(
                time,
                y,
                color=_colour(name),
                linewidth=0.9,
                label=f"{name} {row['travel_time']:.3f} s"
                + ("" if row["clear"] else f", {in_words('unclear')}"),
            )
            axes.plot(
                -row["travel_time"],
                row["peak"],
                "o",
                markersize=4,
                color=_colour(name),
                fillstyle="full" if row["clear"] else "none",
            )
        axes.set_title(travel.event, size=8)
        axes.set_ylim(top=max(0.5, 2 * max((y.max() for _, _, y in travel.models.values()), default=0)))
        axes.legend(fontsize=7, loc="upper right", handlelength=1, edgecolor="none")

    return panels(
        tr("{site}: input (dashed) and output models", site=site),
        some_of(travels),
        draw,
        (tr("Time (s)"), ""),
    )


def _marks(axes: Any, rows: pd.DataFrame, x: Any, y: str = "travel_time") -> None:
    for (name, clear), own in rows.assign(x=x).groupby(["component", "clear"]):
        look = {
            "color": _colour(name),
            "markersize": 4,
            "markeredgewidth": 0.6,
            "markerfacecolor": _colour(name) if clear else "none",
        }
        axes.plot(own["x"], own[y], "o" if name == "EW" else "^", label=name if clear else None, **look)
    axes.legend(ncols=2, edgecolor="none", handletextpad=0, columnspacing=0.6)


def history_figures(site: str, rows: pd.DataFrame, summary: dict[str, Any]) -> list[Picture]:
    """Figs. 4 and 5: across events, through each main shock, the recovery, and G/G0. Open marks are unclear."""
    peaks, moving = rows[rows["window"] != "moving"], rows[rows["window"] == "moving"]
    after = peaks[(peaks["days_after"] > 0) & ~peaks["strong"]]

    def levels(axes: Any) -> None:
        axes.axhline(summary["log_time"], color="0.5", linestyle=":", linewidth=0.9)
        axes.axhline(summary["initial_time"], color="k", linestyle="--", linewidth=0.8)
        axes.set_ylabel(tr("Travel time (s)"))

    def events(axes: Any) -> None:
        number, names = pd.factorize(peaks["event"])
        _marks(axes, peaks, number)
        step = -(-len(names) // 14)
        axes.set_xticks(
            range(0, len(names), step), [name[:10] for name in names[::step]], rotation=60, ha="right", size=7
        )
        axes.set_title(tr("Across events"))
        levels(axes)

    def recovery(axes: Any) -> None:
        _marks(axes, after, after["days_after"])
        days = np.array([after["days_after"].min(), after["days_after"].max()])
        axes.plot(
            days,
            summary.get("recovery_intercept", np.nan)
            + summary.get("recovery_slope", np.nan) * np.log10(days),
            "k",
        )
        axes.set(title=tr("Recovery"), xlabel=tr("Days after the main shock"))
        levels(axes)
        log_axes(axes, "x")

    def softening(axes: Any) -> None:
        _marks(axes, rows, rows["strain"], "modulus_ratio")
        axes.set(title=tr("Soft layers"), xlabel=tr("Shear strain"), ylabel="G/G0", ylim=(0, 1.5))
        log_axes(axes, "x")

    def shock(axes: Any, item: tuple[str, pd.DataFrame]) -> None:
        _marks(axes, item[1], item[1]["time"])
        axes.set(title=item[0], xlabel=tr("Time in the record (s)"))
        velocity = item[1].groupby("time")["velocity_rms"].mean()
        axes.fill_between(
            velocity.index,
            0.3 * velocity / velocity.max(),
            color="0.88",
            linewidth=0,
            zorder=0,
            transform=axes.get_xaxis_transform(),
        )
        levels(axes)

    parts = [events] + [recovery] * bool(len(after)) + [softening] * bool(rows["strain"].notna().any())
    overview = panels(
        tr("{site}: dashed, initial time; dotted, by the log", site=site),
        parts,
        lambda axes, part: part(axes),
        ("", ""),
        across=3,
    )
    pictures = [Picture(overview.title, overview.draw, (overview.size[0], 3.9))]
    return pictures + (
        [
            panels(
                tr("{site}: moving windows; grey, RMS velocity", site=site),
                some_of(list(moving.groupby("event"))),
                shock,
                ("", ""),
                across=3,
            )
        ]
        if len(moving)
        else []
    )
