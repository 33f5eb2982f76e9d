"""The fitting procedure of Fujimoto & Midorikawa (2003)."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from siteamp_geo.spatial.geodesy import distance
from siteamp_geo.spatial.regions import are_published
from siteamp_geo.zoning.fits.fit_sites import SIGMA_FLOOR, Fallback, classes_to_cover, region_homes
from siteamp_geo.zoning.fits.regional_tests import (
    ALPHA,
    MIN_SITES,
    Comparison,
    Sample,
    compare_regions,
    pools,
    slope_p,
    varies,
)
from siteamp_geo.zoning.model import ANY_REGION, DELTA_SPLIT, TERMS, Limits, Model, Row, Terrain, complete

TEST_COLUMNS = ["target", "landform", *(field.name for field in fields(Comparison)), "distance_range"]


def _sample(sites: pd.DataFrame, term: str, limits: Limits) -> Sample:
    return limits.log(TERMS[term], sites[TERMS[term]].to_numpy()), sites["y"].to_numpy()


def _regression(sites: pd.DataFrame, term: str, limits: Limits, origin: str) -> Row:
    """The line on one predictor, or the mean if its slope is not significant."""
    x, y = _sample(sites, term, limits)
    sloped = slope_p((x, y)) < ALPHA
    fit = OLS(y, np.column_stack([np.ones(len(y)), x])[:, : 1 + sloped]).fit()
    sigma = float(np.sqrt(fit.scale))
    remarks = [origin]
    if not sloped:
        remarks.append("slope dropped" if varies(x) else f"constant {TERMS[term]}")
    if sigma < SIGMA_FLOOR:
        remarks.append("sigma raised to the floor")  # as is
    return {
        "a": fit.params[0],
        term: fit.params[1] if sloped else 0.0,
        "sigma": max(sigma, SIGMA_FLOOR),
        "n": len(y),
        "origin": "; ".join(remarks),
    }


def _ranges(sites: pd.DataFrame, landform: str) -> dict[str, tuple[pd.DataFrame, str]]:
    """The sites and the predictor of each distance range. Only deltas have two."""
    far = sites["river_distance"] > DELTA_SPLIT
    if landform != "delta" or not far.any():
        return {"": (sites, "b")}
    return {"near": (sites[~far], "b"), "far": (sites[far], "c")}


def _fit_group(sites: pd.DataFrame, landform: str, limits: Limits, origin: str) -> list[Row]:
    ranges = _ranges(sites, landform)
    far = ranges["far"][0] if "far" in ranges else sites[:0]
    if len(far) < MIN_SITES or slope_p(_sample(far, "c", limits)) >= ALPHA:
        return [_regression(sites, "b", limits, origin)]
    outer, near = _regression(far, "c", limits, origin), ranges["near"][0]
    edge = {
        **outer,
        "a": outer["a"] + outer["c"] * np.log10(DELTA_SPLIT),
        "c": 0.0,
        "n": len(near),
        "origin": "borrowed from the far range",  # as is
    }
    inner = _regression(near, "b", limits, origin) if len(near) >= MIN_SITES else edge
    return [{**inner, "distance_max": DELTA_SPLIT}, {**outer, "distance_min": DELTA_SPLIT}]


def _neighbour(region: str, lenders: list[str], regions: list[str], centres: pd.DataFrame) -> str:
    """The lender next to a region: C for E and W, else the one whose sites lie nearest."""
    if are_published(regions) and "C" in lenders:
        return "C"
    if region not in centres.index:
        return lenders[0]
    gaps = distance(
        centres["lon"][region], centres["lat"][region], centres["lon"][lenders], centres["lat"][lenders]
    )
    return lenders[int(np.argmin(np.nan_to_num(gaps, nan=np.inf)))]


def _test_class(
    sites: pd.DataFrame, landform: str, regions: list[str], limits: Limits
) -> tuple[dict[str, frozenset[str]], list[Row]]:
    """Each region's pool, which every distance range must allow, and the tests behind them."""
    groups, tests = dict.fromkeys(regions, frozenset(regions)), []
    for name, (part, term) in _ranges(sites, landform).items():
        samples = {region: _sample(part[part["region"] == region], term, limits) for region in regions}
        pairs = compare_regions(samples, len(regions))
        tests += [{**asdict(pair), "landform": landform, "distance_range": name} for pair in pairs]
        allowed = pools({(pair.region_i, pair.region_j): pair.pattern for pair in pairs}, regions)
        groups = {region: groups[region] & allowed[region] for region in regions}
    return groups, tests


def _fit_class(
    sites: pd.DataFrame,
    landform: str,
    regions: list[str],
    groups: dict[str, frozenset[str]],
    centres: pd.DataFrame,
    limits: Limits,
) -> dict[str, list[Row]]:
    """Rows for each region, for a class with at least `MIN_SITES` sites."""
    counts = sites["region"].value_counts()
    lenders = [region for region in regions if counts.get(region, 0) >= MIN_SITES]
    rows = {}
    for region in lenders:
        pool = [name for name in regions if name in groups[region]]
        origin = "pooled " + "+".join(pool) if len(pool) > 1 else "fitted"
        rows[region] = _fit_group(sites[sites["region"].isin(pool)], landform, limits, origin)
    for region in (region for region in regions if region not in lenders):
        if lenders and region != ANY_REGION:
            lender = _neighbour(region, lenders, regions, centres)
            rows[region] = [{**row, "origin": f"borrowed from {lender}"} for row in rows[lender]]
        else:
            origin = "pooled, too few to test" if region in counts else "borrowed from all regions"  # as is
            rows[region] = _fit_group(sites, landform, limits, origin)
    return rows


def fit_paper(sites: pd.DataFrame, target: str, limits: Limits) -> tuple[Model, pd.DataFrame]:
    """The model and the table of tests, for sites from `usable_sites`."""
    homes, centres = region_homes(sites), sites.groupby("region")[["lon", "lat"]].mean()
    sampled = [region for region in homes if region in centres.index]
    fallback = Fallback(sites, target, limits)
    rows, tests, terrain = [], [], {}
    for landform in classes_to_cover(sites):
        own = sites[sites["landform"] == landform]
        if len(own) >= MIN_SITES:
            groups, pairs = _test_class(own, landform, sampled, limits)
            tests += pairs
            found = _fit_class(
                own, landform, regions=list(homes), groups=groups, centres=centres, limits=limits
            )
            terrain[target, landform, "elevation"] = Terrain.of(_sample(own, "b", limits)[0])
        else:
            found = {region: fallback.rows(landform, home) for region, home in homes.items()}
        for region in homes:
            rows += [
                {**row, "target": target, "landform": landform, "region": region} for row in found[region]
            ]
    model = Model("paper", complete(pd.DataFrame(rows)), limits, terrain)
    return model, pd.DataFrame(tests, columns=TEST_COLUMNS).assign(target=target)
