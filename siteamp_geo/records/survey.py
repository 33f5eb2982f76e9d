"""A set of records, and one method applied to each record or to each site."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from siteamp_geo.errors import InputError
from siteamp_geo.language import sentences, tr
from siteamp_geo.records.picking import Window
from siteamp_geo.records.record import Record, Unusable
from siteamp_geo.remarks import Remarks

T = TypeVar("T")
Windows = dict[tuple[str, str], Window]  # by site and event
_CHUNK = 8  # records


class Refusal(NamedTuple):
    """Why the record of a site and an event gave nothing."""

    site: str
    item: str
    reason: str

    def __str__(self) -> str:
        text = tr("{site} {event} {reason}", site=self.site, event=self.item, reason=self.reason)
        return re.sub(r"(?<![.?。])$", ".", text)


def _measure_chunk(method: Callable[[Record], T], records: list[Record]) -> list[T | Refusal]:
    """Each record's result, or why it has none. It may run on a thread or on a worker."""
    results: list[T | Refusal] = []
    for record in records:
        try:
            results.append(method(record))
        except Unusable as reason:
            results.append(Refusal(record.site, record.event.name, str(reason)))
    return results


def by_site(records: list[Record]) -> dict[str, list[Record]]:
    sites = defaultdict(list)
    for record in records:
        sites[record.site].append(record)
    return sites


@dataclass(frozen=True)
class Survey:
    """`apply` works as `map` does, and may share the work out.

    `unread` says why a file gave no record, which may be why the other records are of no use.
    """

    records: list[Record]
    apply: Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]] = map
    unread: str = ""

    def account(self, refused: list[Refusal], remarks: Remarks) -> None:
        """List the records that gave nothing; stop if that is all of them."""
        if len(refused) == len(self.records):
            raise InputError(
                sentences(
                    tr("No record can be used."),
                    *map(str, refused[:1]),
                    self.unread and tr("Also: {fault}", fault=self.unread),
                )
            )
        remarks.leave_out(tr("Records"), len(self.records), pd.DataFrame(refused, columns=Refusal._fields))
        if refused:
            remarks.warn(
                tr(
                    "{count:,} of {total:,} records gave no result. The first: {first}",
                    count=len(refused),
                    total=len(self.records),
                    first=refused[0],
                )
            )

    def measure(self, method: Callable[[Record], T]) -> tuple[list[tuple[Record, T]], list[Refusal]]:
        """Apply a method to every record: the results, and the refusals for `account`."""
        chunks = [self.records[first : first + _CHUNK] for first in range(0, len(self.records), _CHUNK)]
        answers = [
            answer for chunk in self.apply(partial(_measure_chunk, method), chunks) for answer in chunk
        ]
        return (
            [pair for pair in zip(self.records, answers, strict=True) if not isinstance(pair[1], Refusal)],
            [answer for answer in answers if isinstance(answer, Refusal)],
        )

    def measure_sites(
        self,
        method: Callable[[Any], tuple[list[T], list[tuple[str, str]]]],
        task_of: Callable[[str], tuple[Any, ...]],
    ) -> tuple[dict[str, list[T]], list[Refusal]]:
        """As `measure`, for a method that takes all of a site's records, followed by `task_of(site)`."""
        sites = by_site(self.records)
        tasks = [(records, *task_of(site)) for site, records in sites.items()]
        answers = dict(zip(sites, self.apply(method, tasks), strict=True))
        return (
            {site: results for site, (results, _) in answers.items() if results},
            [Refusal(site, *own) for site, (_, refused) in answers.items() for own in refused],
        )

    def placed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with each site's lon and lat."""
        places = pd.DataFrame([(r.site, r.lon, r.lat) for r in self.records], columns=["site", "lon", "lat"])
        return table.reset_index(drop=True).join(places.groupby("site").first(), on="site")
