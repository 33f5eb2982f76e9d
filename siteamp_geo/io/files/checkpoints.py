"""Finished chunks of a long run, kept so that a killed run can resume."""

from pathlib import Path

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.io.files.staging import rename


class Checkpoints:
    """Chunks lie in a folder named for the fingerprint of the inputs, so those of other inputs are never seen."""

    def __init__(self, root: Path, fingerprint: str) -> None:
        self.root, self.folder = root, root / fingerprint[:24]

    @property
    def foreign(self) -> bool:
        """Whether an unfinished run with other inputs has left chunks here."""
        return any(path.parent != self.folder for path in self.root.glob("*/*.npy"))

    def load(self, name: str, shape: tuple[int, int]) -> Floats | None:
        """A finished chunk; None if it is absent or damaged."""
        try:
            values = np.load(self.folder / f"{name}.npy")
        except (OSError, ValueError, EOFError):
            return None
        return values if values.shape == shape and values.any(axis=1).all() else None

    def save(self, name: str, values: Floats) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{name}.part"
        with draft.open("wb") as stream:
            np.save(stream, values)
        rename(draft, self.folder / f"{name}.npy")
