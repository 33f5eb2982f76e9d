"""Whether each service answers as expected. One small reply of each is fetched anew, and parsed."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from siteamp_geo import progress
from siteamp_geo.language import tr
from siteamp_geo.services import borings, boundaries, earthquakes, jshis, places, population, rivers
from siteamp_geo.services.gsi import elevation, landforms
from siteamp_geo.services.mesh_tables import WITNESS
from siteamp_geo.services.sources import Service
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import ServiceError

_PREFECTURE = "11"  # Saitama: it has no coast, so its files are small
_BOX = (139.80, 35.66, 139.84, 35.70)


class Health(NamedTuple):
    service: Service
    seconds: float
    problem: ServiceError | None

    def __str__(self) -> str:
        name = tr(self.service.name)
        if self.problem:
            return tr("{service}: FAILED. {problem}", service=name, problem=self.problem)
        return tr("{service}: OK ({seconds:.1f} s)", service=name, seconds=self.seconds)


def check(mirror: str | None = None) -> list[Health]:
    with Client(mirror=mirror, refresh=True) as client:

        def ask(form: Form[Any], *addresses: str) -> None:
            for address in addresses:
                client.probe(address, replace(form, retries=1)).needed()

        trials: dict[Service, Callable[[], object]] = {
            places.SERVICE: partial(ask, places.FORM, places.SERVICE.address),
            boundaries.SERVICE: lambda: boundaries.newest(client, _PREFECTURE)[1].needed(),
            landforms.SERVICE: partial(
                ask, landforms.FORM, *(own.witness for own in landforms.LAYERS.values())
            ),
            elevation.SERVICE: partial(ask, elevation.FORM, elevation.LAYER.witness),
            jshis.SERVICE: partial(ask, jshis.FORM, jshis.SERVICE.address.format(mesh=WITNESS)),
            population.SERVICE: partial(
                ask, population.FORM, population.SERVICE.address.format(mesh=WITNESS)
            ),
            rivers.SERVICE: partial(ask, rivers.FORM, rivers.address(_PREFECTURE)),
            borings.SERVICE: partial(ask, borings.PAGE, borings.search_address(_BOX, 1)),
            earthquakes.SERVICE: partial(
                ask, earthquakes.EVENT, earthquakes.SERVICE.address.format(id=earthquakes.WITNESS)
            ),
        }
        results = []
        for number, (service, trial) in enumerate(trials.items()):
            start, problem = time.monotonic(), None
            with progress.part(number / len(trials), (number + 1) / len(trials)):
                progress.advance(tr("Checking the services"), 0)
                try:
                    trial()
                except ServiceError as error:
                    problem = error
            results.append(Health(service, time.monotonic() - start, problem))
        return results
