"""Figures that leave matplotlib's global state alone, with a Japanese font that comes with the package."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

from siteamp_geo.language import tr

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c564b")
_HARMLESS = "Glyph .* missing|.*no positive values|No artists with labels"  # as is


@cache
def font_families() -> list[str]:
    from matplotlib import font_manager

    # Importing the font's package would change every figure of the user's own program.
    package = find_spec("matplotlib_fontja")
    for folder in (package.submodule_search_locations or ()) if package else ():
        for file in Path(folder).rglob("*.ttf"):
            font_manager.fontManager.addfont(file)
    return ["DejaVu Sans", "IPAexGothic"]


@contextmanager
def figure_style() -> Iterator[None]:
    import matplotlib
    from cycler import cycler

    settings: Any = {
        "font.family": font_families(),
        "font.size": 9,
        "axes.titlesize": 10,
        "legend.fontsize": 8,
        "lines.linewidth": 1.2,
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": cycler(color=PALETTE),
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _HARMLESS)
        yield


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn only when it is saved, so a report holds one in memory at a time."""

    title: str
    draw: Callable[[Any], None]
    size: tuple[float, float] = (5.8, 4.4)  # inches
    arranged: bool = True  # whether matplotlib lays the axes out, which costs a second drawing

    @property
    def width(self) -> int:
        return round(96 * self.size[0])

    def save(self, target: IO[bytes] | Path, synthetic: bool = False) -> None:
        from matplotlib.figure import Figure

        with figure_style():
            figure = Figure(self.size, layout="constrained" if self.arranged else None)
            self.draw(figure)
            if synthetic:
                figure.text(
                    0.5, 0.5, tr("SYNTHETIC"), size=34, alpha=0.13, rotation=25, ha="center", va="center"
                )
            figure.savefig(target, format="png", dpi=120, pil_kwargs={"compress_level": 3})


def log_axes(axes: Any, which: str = "xy") -> None:
    """Logarithmic axes with plain numbers. Call it after plotting."""
    from matplotlib import ticker

    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        low, high = sorted(axis.get_view_interval())
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 5, 7)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(ticker.NullLocator())
    axes.grid(alpha=0.25)


def panels(
    title: str, items: list[Any], draw: Callable[[Any, Any], None], labels: tuple[str, str], across: int = 4
) -> Picture:
    """A grid of small axes, with `draw(axes, item)` for each item and shared axis labels."""
    columns = max(min(across, len(items)), 1)
    rows = max(-(-len(items) // columns), 1)

    def draw_all(figure: Any) -> None:
        for number, item in enumerate(items, 1):
            draw(figure.add_subplot(rows, columns, number), item)
        figure.suptitle(title)
        figure.supxlabel(labels[0], size=9)
        figure.supylabel(labels[1], size=9)

    return Picture(title, draw_all, (max(11.6 / across * columns, 4.6), 2.5 * rows + 0.7))


def one_to_one(axes: Any, low: float, high: float, band: float) -> None:
    """Equal logarithmic axes, with the line of equality and a factor of `band` to either side."""
    for factor, style in ((1, "-"), (band, ":"), (1 / band, ":")):
        axes.plot([low, high], [low * factor, high * factor], style, color="0.3", linewidth=0.8)
    axes.set(xlim=(low, high), ylim=(low, high))
    log_axes(axes)
