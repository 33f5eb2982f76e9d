"""sources.json: where each file of a fetched folder came from, and what could not be had."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from siteamp_geo.credits import CREDITS
from siteamp_geo.io.files.fetch_record import FILE, Record
from siteamp_geo.language import sentences, use_language
from siteamp_geo.services.web.client import Reply
from siteamp_geo.services.web.faults import ServiceError
from siteamp_geo.spatial.cells import Bounds

T = TypeVar("T")


class Service(NamedTuple):
    """`name`, and `loss`, the sentence that says what a map lacks without it, are `mark`ed texts."""

    id: str
    name: str
    address: str
    loss: str = ""


@dataclass
class Source:
    """What one service has given so far."""

    service: Service
    edition: str = ""
    files: list[str] = field(default_factory=list)
    problems: list[ServiceError] = field(default_factory=list)
    missing: list[Bounds] = field(default_factory=list)
    _replies: dict[str, tuple[str, str]] = field(default_factory=dict)

    def take(self, reply: Reply[T]) -> T:
        """The value of a reply, which now counts towards the date and the checksum. Raises if it has none."""
        value = reply.needed()
        self._replies[reply.address] = (reply.date, reply.digest)
        return value

    def lack(self, problem: ServiceError, *areas: Bounds) -> None:
        if all(problem.message != known.message for known in self.problems):
            self.problems.append(problem)
        self.missing += areas

    def take_part(self, reply: Reply[T], *areas: Bounds) -> T | None:
        """As `take`, but if the reply has no value, `areas` are recorded as missing."""
        try:
            return self.take(reply)
        except ServiceError as error:
            self.lack(error, *areas)
            return None

    @property
    def status(self) -> str:
        return "ok" if not self.problems else "partial" if self._replies and self.files else "failed"

    @property
    def problem(self) -> str:
        return sentences(*map(str, self.problems[:3]))

    def record(self) -> Record:
        digests = "".join(digest for _, (_, digest) in sorted(self._replies.items()))
        with use_language("en"):
            problem = self.problem
        return {
            "id": self.service.id,
            "service": self.service.name,
            "files": sorted(self.files),
            "status": self.status,
            "address": next(iter(self._replies)) if len(self._replies) == 1 else self.service.address,
            "date": min((date for date, _ in self._replies.values()), default=""),
            "edition": self.edition,
            "checksum": hashlib.sha256(digests.encode()).hexdigest() if digests else "",
            **CREDITS[self.service.id]._asdict(),
            "problem": problem,
            "missing": sorted([round(float(edge), 6) for edge in area] for area in set(self.missing)),
        }


def write_sources(folder: Path, content: Record) -> None:
    text = json.dumps(content, ensure_ascii=False, indent=2)
    (folder / FILE).write_text(text + "\n", encoding="utf-8", newline="\n")
