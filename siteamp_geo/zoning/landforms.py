"""The 13 landform classes, and crosswalks from other schemes to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import current, tr

WATER = "water"
LANDFORMS = {
    "mountain_old": "山地(古第三紀以前)",
    "mountain_neogene": "山地(新第三紀)",
    "volcano": "第四紀火山",
    "hill": "丘陵地",
    "gravel_terrace": "砂礫台地",
    "loam_terrace": "ローム台地",
    "fan": "扇状地",
    "sand_dune": "砂州・砂丘",
    "valley_bottom": "谷底平野",
    "natural_levee": "自然堤防",
    "delta": "デルタ・後背湿地",
    "modified": "人工改変地",
    "reclaimed": "埋立地・干拓地",
    WATER: "水域",
}
CLASS_OF_NAME = {japanese: name for name, japanese in LANDFORMS.items()}
_ENGLISH = {"mountain_old": "pre-Neogene mountain", "mountain_neogene": "Neogene mountain"}


def landform_name(landform: str) -> str:
    """A class's name in the user's language. A class of the user's own keeps its label."""
    if landform not in LANDFORMS:
        return landform or tr("no class")
    return LANDFORMS[landform] if current() == "ja" else _ENGLISH.get(landform, landform.replace("_", " "))


@dataclass(frozen=True)
class Rule:
    """`code` means `landform`, in `region` if one is named, from `elevation_min` to below `elevation_max`.

    An empty `landform` leaves the code unclassified.
    """

    code: str
    landform: str
    region: str = ""
    elevation_min: float = -np.inf
    elevation_max: float = np.inf
    note: str = ""

    @property
    def needs_elevation(self) -> bool:
        return bool(np.isfinite([self.elevation_min, self.elevation_max]).any())


@dataclass(frozen=True)
class Crosswalk:
    """Rules in order: the first that fits a cell gives its class."""

    name: str
    rules: tuple[Rule, ...]

    @classmethod
    def identity(cls, labels: list[str]) -> "Crosswalk":
        """Classes that stand for themselves; the 13 may be named in Japanese."""
        return cls("classes", tuple(Rule(label, CLASS_OF_NAME.get(label, label)) for label in labels))

    def unknown(self, codes: list[str]) -> list[str]:
        known = {rule.code for rule in self.rules}
        return [code for code in codes if code not in known]

    def families(self, codes: list[str]) -> Ints:
        """A number for each code, the same for codes that have the same rules."""
        meanings: dict[str, list[str]] = {code: [] for code in codes}
        for rule in self.rules:
            meanings.get(rule.code, []).append(
                f"{rule.landform} {rule.region} {rule.elevation_min} {rule.elevation_max}"
            )
        return np.unique(["|".join(meanings[code]) for code in codes], return_inverse=True)[1]

    def assumptions(self, codes: list[str]) -> list[str]:
        """The notes of the rules for these codes. Those of the built-in crosswalks are translated."""
        present = set(codes)
        return list(dict.fromkeys(tr(rule.note) for rule in self.rules if rule.note and rule.code in present))

    def classify(self, codes: pd.Categorical, elevation: Floats, region: pd.Categorical) -> pd.Categorical:
        """The class of each cell; "" where no rule fits. A cell without elevation fits no rule that asks for it."""
        classes = list(dict.fromkeys(["", *(rule.landform for rule in self.rules)]))
        result = np.zeros(len(codes), np.int16)
        order = np.argsort(codes.codes, kind="stable")
        starts = np.searchsorted(codes.codes[order], np.arange(len(codes.categories) + 1))
        members = {code: order[starts[i] : starts[i + 1]] for i, code in enumerate(codes.categories)}
        for rule in reversed(self.rules):
            index = members.get(rule.code, order[:0])
            if rule.region:
                index = index[np.asarray(region[index] == rule.region)]
            if rule.needs_elevation:
                index = index[
                    (elevation[index] >= rule.elevation_min) & (elevation[index] < rule.elevation_max)
                ]
            result[index] = classes.index(rule.landform)
        return pd.Categorical.from_codes(result, classes)
