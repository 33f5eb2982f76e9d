"""Telling logs from the other files of a folder, and naming the soils in them that are unknown."""

import re
from collections import Counter
from pathlib import Path

from siteamp_geo.errors import some
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.soil_names import is_made_ground, soil_kind
from siteamp_geo.io.files.archives import Member
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs import boring_xml
from siteamp_geo.io.sheets.schema import load_schema
from siteamp_geo.io.tables.reader import read_sheet
from siteamp_geo.language import tr

_FIRST_TAG = re.compile(r"<(?:!DOCTYPE\s+)?([^\s<>!?/]+)")


def claims_to_be_boring(member: Member) -> bool:
    """Whether an XML file, however damaged, is a boring by its name in a delivery or by its first tag."""
    heads = (
        member.data[:4000].decode(encoding, "ignore")
        for encoding in ("cp932", "utf-8", "euc_jp", "utf-16-le", "utf-16-be")
    )
    return bool(re.match("BED[A-Z]{0,2}[0-9]", member.base.upper())) or any(
        (tag := _FIRST_TAG.search(head)) and tag[1] == boring_xml.ROOT for head in heads
    )


def is_log_table(path: Path, intake: Intake) -> bool:
    """Whether a table has a column of Vs, N values or blows. Raises InputError if it cannot be opened."""
    schema = load_schema("profiles")
    sheet = read_sheet(path, schema, Intake(encoding=intake.encoding, quiet=True))
    fields = {match.field.name: header for header in sheet.headers if (match := schema.match(header))}
    if fields.get("n_value", "").lower() == "n" and not {"top", "bottom", "thickness", "test_depth"} & {
        *fields
    }:
        del fields["n_value"]  # a count, or a northing
    return bool({"vs", "n_value", "blows"} & {*fields})


def _tally(counts: Counter[str]) -> str:
    return some((f"{name[:40]} ({count:,})" for name, count in counts.most_common()), 20)


def report_unknown_soils(profiles: list[Profile], intake: Intake) -> None:
    """Count and name the soils that are none of clay, sand, gravel and rock."""
    counts = Counter(soil for profile in profiles for soil in profile.soil if soil and not soil_kind(soil))
    made = Counter({soil: count for soil, count in counts.items() if is_made_ground(soil)})
    if unknown := counts - made:
        intake.warn(
            tr(
                "Layers of an unknown soil: {count:,}, named {soils}. Unless a density or a curve is given for them, they take a density by Vs and the curve for all other soils. To say what one is, add 粘土, 砂, 礫 or 岩 in brackets after its name.",
                count=unknown.total(),
                soils=_tally(unknown),
            )
        )
    if made:
        intake.note(
            tr(
                "Layers of fill or topsoil of an unknown kind: {count:,}, named {soils}. Unless a density is given, they take one by Vs.",
                count=made.total(),
                soils=_tally(made),
            )
        )
