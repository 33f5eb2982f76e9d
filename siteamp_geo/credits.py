"""Whom to credit for each open data service, and its terms. Reports show them by the ids of sources.json."""

from collections.abc import Collection
from typing import NamedTuple

from siteamp_geo.language import mark, tr


class Credit(NamedTuple):
    """Both texts are English; apply `tr` to show them."""

    credit: str
    terms: str


_GSI = mark("GSI's terms of use: credit GSI, and say that the data was processed.")

CREDITS: dict[str, Credit] = {
    "municipalities": Credit(
        mark("Names and codes of municipalities: GSI Maps, Geospatial Information Authority of Japan (GSI)."),
        _GSI,
    ),
    "n03": Credit(
        mark("Boundaries: processed from National Land Numerical Information (N03), MLIT."),
        mark("Credit MLIT, and say that the data was processed."),
    ),
    "gsi_landform": Credit(
        mark("Landforms: processed from the experimental vector tiles of landform classification, GSI."),
        _GSI,
    ),
    "gsi_elevation": Credit(mark("Elevation: processed from the elevation tiles of GSI."), _GSI),
    "jshis": Credit(
        mark(
            "Landform classes and AVS30: J-SHIS, National Research Institute for Earth Science and Disaster Resilience (NIED)."
        ),
        mark("Products may be passed on with credit. Copies of the J-SHIS data, even converted, may not."),
    ),
    "estat": Credit(
        mark("Population: processed from the 2020 Population Census by 250 m mesh, e-Stat."),
        mark("Credit e-Stat, and say that the data was processed."),
    ),
    "w05": Credit(
        mark("Rivers: processed from National Land Numerical Information (W05), MLIT."),
        mark("For non-commercial use only. Credit MLIT, and say that the data was processed."),
    ),
    "kunijiban": Credit(
        mark("Borings: KuniJiban, of MLIT, PWRI and PARI."),
        mark("Credit KuniJiban."),
    ),
    "usgs": Credit(
        mark("Earthquake: ShakeMap, U.S. Geological Survey (USGS)."),
        mark("Credit the USGS, and the networks that recorded the motions."),
    ),
}
RESTRICTED = ("jshis", "w05")  # their terms ask for more than credit


def credit_lines(services: Collection[str], terms: bool = False) -> list[str]:
    """The credit of each of the `services` in the user's language; with `terms`, any limits on its use too."""
    return [
        f"{tr(own.credit)} {tr(own.terms)}" if terms and name in RESTRICTED else tr(own.credit)
        for name, own in CREDITS.items()
        if name in services
    ]
