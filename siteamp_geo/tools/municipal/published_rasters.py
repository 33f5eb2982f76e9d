"""The styled rasters of a published map, and the key to its earthquakes."""

from itertools import cycle, islice

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.io.gis import qml
from siteamp_geo.io.gis.raster_output import Band, RasterWriter
from siteamp_geo.language import tr
from siteamp_geo.report import styles
from siteamp_geo.report.viewer import Categories
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Strongest
from siteamp_geo.shaking.intensity import CLASSES, class_index
from siteamp_geo.shaking.measures import MOTION_FLAGS

# The values of intensity_class.tif. Counting from 0 would make 7 stand for 6-.
CLASS_CODES = (0, 10, 20, 30, 40, 45, 50, 55, 60, 70)
_COLOURS = ("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#332288", "#999933")
_KEY = ("kind", "magnitude", "jma_magnitude", "fault_type", "depth", "distance", "method")
_NODATA = np.uint16(0xFFFF)


def earthquake_key(shown: Strongest, areas: Floats) -> pd.DataFrame:
    """A row for each earthquake: its number in earthquake.tif, what it is, and the km² on which it is the strongest."""
    key = pd.DataFrame([{name: getattr(own, name) for name in _KEY} for own in shown.earthquakes])
    key.insert(0, "earthquake", key.index + 1)
    key.insert(1, "name", [own.label for own in shown.earthquakes])
    return key.assign(area_km2=np.bincount(shown.earthquake + 1, areas, len(key) + 1)[1:])


def write_rasters(run: Run, shown: Strongest) -> list[Categories]:
    """Returns the earthquakes and the flags as layers of the report's map."""
    writer, known = RasterWriter(shown.cells), np.isfinite(shown.intensity)

    def write(name: str, values: Floats, **tags: str) -> None:
        bands = [Band(name, "", values)]
        run.write_meanwhile(writer.write, run.stage.path(f"{name}.tif"), bands, run.provenance() | tags)

    def write_codes(name: str, codes: Ints, palette: list[tuple[int, str, str]], **tags: str) -> None:
        write(name, np.where(known, codes.astype(np.uint16), _NODATA), **tags)
        qml.write_palette(run.stage.path(f"{name}.qml"), palette)

    style = styles.INTENSITY
    write("intensity", shown.intensity, holds="motion", title=style.legend)
    qml.write_classes(run.stage.path("intensity.qml"), style)
    write_codes(
        "intensity_class",
        np.array(CLASS_CODES, np.uint16)[class_index(shown.intensity)],
        list(zip(CLASS_CODES, style.colours, style.labels, strict=True)),
        holds="intensity_class",
        title=tr("Intensity class"),
        classes="; ".join(f"{code}: {own.name}" for code, own in zip(CLASS_CODES, CLASSES, strict=True)),
    )

    title, numbers = tr("Strongest earthquake"), range(1, len(shown.earthquakes) + 1)
    labels = [f"{number}. {own.label}" for number, own in zip(numbers, shown.earthquakes, strict=True)]
    colours = list(islice(cycle(_COLOURS), len(labels)))
    palette = list(zip(numbers, colours, labels, strict=True))
    write_codes("earthquake", shown.earthquake + 1, palette, holds="earthquake", title=title)

    flags = styles.flag_classes(shown.flags[known], MOTION_FLAGS)
    bits = "; ".join(f"{int(bit)}: {text}" for bit, text in MOTION_FLAGS.items())
    write_codes("intensity_flags", shown.flags, qml.numbered(flags), holds="flags", title="Flags", bits=bits)
    for bit, text in MOTION_FLAGS.items():
        if count := np.count_nonzero(shown.flags & int(bit)):
            run.note(
                tr("Flag {bit}, {meaning}: {count:,} cells.", bit=int(bit), meaning=tr(text), count=count)
            )
    values, tints, meanings = zip(*flags, strict=True)
    flagged = np.where(known, np.searchsorted(values, shown.flags), -1).astype(np.int16)
    return [
        Categories(title, shown.earthquake, labels, colours),
        Categories(tr("Flags of the motion"), flagged, meanings, tints),
    ]
