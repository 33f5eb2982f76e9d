"""The figures of Kato & Takemura."""

from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.language import mark, tr
from siteamp_geo.records.factors.site_factors import AGREEMENT, Agreement
from siteamp_geo.report.canvas import PALETTE, Picture, log_axes, one_to_one, panels
from siteamp_geo.report.record_words import heading, in_words

_METHODS = {"coda": mark("coda"), "s_wave": mark("S wave")}


def factors_figure(methods: dict[str, pd.DataFrame]) -> Picture:
    """Fig. 3, for one horizontal component of the 24 stations with most events in the first method."""
    own = next(iter(methods.values()))
    component = "transverse" if (own["component"] == "transverse").any() else own["component"].iloc[0]
    sites = sorted(own[own["component"] == component].groupby("site")["n"].max().nlargest(24).index)
    drawn = np.concatenate(
        [
            table["factor"][table["site"].isin(sites) & (table["component"] == component)].to_numpy(float)
            for table in methods.values()
        ]
    )

    def draw(axes: Any, site: str) -> None:
        for shift, (name, table) in zip((1, 1.03), sorted(methods.items(), reverse=True), strict=True):
            rows = table[(table["site"] == site) & (table["component"] == component)]
            factor, spread = (
                rows["factor"].to_numpy(float),
                10 ** np.nan_to_num(rows["sigma"].to_numpy(float)),
            )
            axes.errorbar(
                rows["frequency"] * shift,
                factor,
                [factor - factor / spread, factor * spread - factor],
                marker="o",
                markersize=3,
                linewidth=0.9,
                label=tr(_METHODS.get(name, name)),
            )
        axes.set(title=site, ylim=(drawn.min() / 2, drawn.max() * 2))
        log_axes(axes)
        if site == sites[0]:
            axes.legend(frameon=False)

    return panels(
        tr("Site factors ±1σ, {component}", component=in_words(component)),
        sites,
        draw,
        (heading("frequency"), heading("factor")),
        across=6 if len(sites) > 12 else 4,
    )


def agreement_figure(found: Agreement) -> Picture:
    """Fig. 4."""

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(aspect=1)
        for component, rows in found.both.groupby("component"):
            axes.plot(
                rows["factor_coda"],
                rows["factor_s"],
                "o",
                markersize=3,
                alpha=0.6,
                markeredgewidth=0,
                label=in_words(component),
            )
        factors = found.both[["factor_coda", "factor_s"]].to_numpy(float)
        ends = np.array([factors.min(), factors.max()])
        axes.plot(ends, ends / found.offset, "--", color="0.3", linewidth=0.8)
        one_to_one(axes, factors.min() / 1.3, factors.max() * 1.3, AGREEMENT)
        axes.set(
            title=tr(
                "r = {correlation:.2f}; {share:.0%} within a factor of {factor}",
                correlation=found.correlation,
                share=found.share,
                factor=AGREEMENT,
            ),
            xlabel=tr("From the coda"),
            ylabel=tr("From the S wave"),
        )
        axes.legend(frameon=False)

    return Picture(tr("Coda against S wave"), draw)


def inversion_figure(sources: pd.DataFrame, attenuation: pd.DataFrame) -> Picture:
    def spectra(axes: Any) -> None:
        mean = np.exp(
            np.log(sources.set_index(["event", "frequency"])["amplitude"]).groupby(level=[0, 1]).mean()
        ).unstack(0)
        axes.plot(mean.index, mean.iloc[:, :200], color=PALETTE[0], alpha=0.4, linewidth=0.7)
        axes.set(title=tr("Source spectra, mean of the components"), ylabel=tr("Fourier amplitude at 1 km"))
        log_axes(axes)

    def quality(axes: Any) -> None:
        for component, rows in attenuation.groupby("component"):
            axes.errorbar(
                rows["frequency"],
                1000 * rows["inverse_q"],
                1000 * rows["inverse_q_error"],
                marker="o",
                markersize=3,
                label=in_words(component),
            )
        axes.set(title=tr("Attenuation"), ylabel="1000 / Q")
        log_axes(axes, "x")
        axes.legend(frameon=False)

    return panels(
        tr("Sources and path"),
        [spectra, quality],
        lambda axes, part: part(axes),
        (heading("frequency"), ""),
        across=2,
    )


def decay_figure(decay: pd.DataFrame) -> Picture:
    def draw(figure: Any) -> None:
        axes = figure.add_subplot()
        for shared, rows in decay.groupby("shared"):
            axes.plot(
                rows["frequency"],
                rows["decay"],
                "o",
                markersize=3,
                alpha=0.5,
                color=PALETTE[0 if shared else 1],
                label=tr("shared") if shared else tr("not shared"),
            )
        axes.set(
            title=tr("Decay of the coda at each station"),
            xlabel=heading("frequency"),
            ylabel=tr("log10 amplitude per second"),
        )
        log_axes(axes, "x")
        axes.legend(frameon=False)

    return Picture(tr("Decay of the coda"), draw)
