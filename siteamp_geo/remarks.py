"""What a computation has to say beside its numbers. It is data: the caller decides where it is shown."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from siteamp_geo.language import tr

if TYPE_CHECKING:
    import pandas as pd


class Count(NamedTuple):
    """How many rows, sites or files were read, and how many of them used."""

    what: str
    read: int
    used: int

    def __str__(self) -> str:
        return tr(
            "{what}: {read:,} read, {used:,} used, {left:,} left out.",
            what=self.what,
            read=self.read,
            used=self.used,
            left=self.read - self.used,
        )


@dataclass(kw_only=True)
class Remarks:
    """Notes tell what was assumed, and warnings what needs attention. Texts are in the user's language."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    left_out: list["pd.DataFrame"] = field(default_factory=list)

    def _say(self, level: str, text: str) -> None:
        """Hears of each new remark."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._say("note", text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self._say("warning", text)

    def count(self, what: str, read: int, used: int) -> None:
        self.counts.append(Count(what, int(read), int(used)))
        self._say("count", str(self.counts[-1]))

    def leave_out(self, what: str, total: int, rows: "pd.DataFrame") -> None:
        """Count things that were read but not used, and list them with their `site`, `item` and `reason`."""
        self.count(what, total, total - len(rows))
        if len(rows):
            self.left_out.append(rows[["site", "item", "reason"]])

    def take(self, other: "Remarks") -> None:
        """Add the remarks of a part of the work."""
        for count in other.counts:
            self.count(*count)
        for text in other.notes:
            self.note(text)
        for text in other.warnings:
            self.warn(text)
        self.left_out += other.left_out
