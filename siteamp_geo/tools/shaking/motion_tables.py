"""Tables of motion and of its errors as a report shows them: with headings and statuses in words."""

import pandas as pd

from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.attenuation import FORMULA_NAMES
from siteamp_geo.shaking.correction import METHOD_NAMES
from siteamp_geo.shaking.measures import MOTION_FLAGS, MotionFlag, measure_title, unit_of_measure
from siteamp_geo.shaking.places import UNCOMPUTED

HEADINGS = {
    "site": mark("Site"),
    "lon": mark("Longitude"),
    "lat": mark("Latitude"),
    "avs30": mark("AVS30 (m/s)"),
    "fault_distance": mark("Fault distance (km)"),
    "peak_strain": mark("Peak shear strain"),
    "flags": mark("Flags"),
    "column": mark("Column used"),
    "spectrum": mark("Kind of spectrum"),
    "status": mark("Status"),
    "intensity_class": mark("Intensity class"),
    "intensity_formula": mark("Intensity formula"),
    "correction": mark("Corrected by"),
    "uncorrected": mark("Left uncorrected"),
    "measure": mark("Measure"),
    "method": mark("Estimated by"),
    "n": mark("Number of stations"),
    "rmse": mark("RMS error"),
    "bias": mark("Mean error"),
    "n_inside": mark("Inner stations"),
    "rmse_inside": mark("RMS error at inner stations"),
    "observed": mark("Observed value"),
    "theory": mark("Theoretical value"),
    "residual": mark("Residual"),
    "loo_triangles": mark("Error of the triangles"),
    "loo_kriging": mark("Error of kriging"),
    "matched_by": mark("Matched by"),
    "loo_sigma": mark("Sigma of kriging"),
    "station_term": mark("Station term"),
    "coverage": mark("Share within the sigma"),
    "slope": mark("Slope on log AVS30"),
    "n_terms": mark("Stations with a term"),
    "rmse_with_terms": mark("Their RMS error"),
    "rmse_without_terms": mark("The same without the terms"),
}
STATUSES = {
    "ok": mark("no flag"),
    **UNCOMPUTED,
    **{str(bit.name).lower(): MOTION_FLAGS[bit] for bit in MotionFlag},
}
WORDS = {
    "intensity_formula": FORMULA_NAMES,
    "method": METHOD_NAMES,
    "correction": METHOD_NAMES,
    "column": {"own": mark("its own log"), "generic": mark("generic")},
    "matched_by": {"name": mark("its name"), "position": mark("its position"), "raster": mark("its cell")},
    "intensity_class": {"5-": mark("5−"), "5+": mark("5+"), "6-": mark("6−"), "6+": mark("6+")},
}


def _heading(column: str) -> str:
    measure = column.removesuffix("_sigma")
    if unit_of_measure(measure) is None:
        return tr(HEADINGS.get(column, column))
    title = measure_title(measure)
    return title if measure == column else tr("Sigma of {measure}", measure=title)


def _cell(column: str, text: str) -> str:
    if column == "status":
        return "; ".join(tr(STATUSES.get(word, word)) for word in text.split(";"))
    if column == "measure":
        return measure_title(text)
    if column == "spectrum":
        return text.replace("pseudo", tr("pseudo")).replace("absolute", tr("absolute"))
    if text.startswith("boring:"):
        return tr("the boring {site}", site=text.removeprefix("boring:"))
    return tr(WORDS[column].get(text, text))


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    worded = {
        column: table[column].map(
            {text: _cell(column, str(text)) for text in table[column].dropna().unique()}
        )
        for column in (*WORDS, "status", "measure", "spectrum")
        if column in table
    }
    return table.assign(**worded).rename(columns=_heading)
