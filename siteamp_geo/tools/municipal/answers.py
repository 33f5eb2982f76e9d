"""A process that stays warm for the QGIS panel: python -m siteamp_geo.tools.municipal.answers

It reads a question a line, and prints an answer a line, both in JSON, until its input ends. An answer has its
question's "id", and "error" if there is no other.

    {"ask": "complete", "text": "府中"}                  {"places": [{"code": …, "name": …, "full_name": …}, …]}
    {"ask": "resolve", "text": "府中市"}                 {"place": … or null, "places": those to choose from}
    {"ask": "explain", "folder": …, "at": "lon,lat"}    {"text": what `siteamp explain` prints}
"""

import json
import sys
import time
import traceback
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from typing import Any, TextIO

from siteamp_geo.errors import InputError, SiteampError
from siteamp_geo.language import tr
from siteamp_geo.services import places
from siteamp_geo.services.places import Place
from siteamp_geo.services.web.client import Client
from siteamp_geo.tools.municipal.explain_tool import explain

Message = dict[str, Any]
_PAUSE = 60  # s after a failed download, in which typing does not start another


def _about(place: Place) -> Message:
    return {"code": place.code, "name": place.title, "full_name": place.full_name}


def _may_mean(text: str, place: Place) -> bool:
    with suppress(InputError):
        return bool(places.resolve(text, [place]))
    return False


class _Gazetteer:
    """The list of places is fetched when it is first needed."""

    def __init__(self) -> None:
        self._places: list[Place] = []
        self._failed = -float("inf")

    def _listed(self) -> list[Place]:
        if not self._places:
            try:
                with Client() as client:
                    self._places = places.list_places(client)
            except InputError:
                self._failed = time.monotonic()
                raise InputError(
                    tr(
                        "The list of municipalities could not be fetched, so check the network and the proxy, and try again."
                    )
                ) from None
        return self._places

    def complete(self, text: str) -> Message:
        paused = not self._places and time.monotonic() - self._failed < _PAUSE
        return {"places": [] if paused else [*map(_about, places.complete(text, self._listed()))]}

    def resolve(self, text: str) -> Message:
        listed = self._listed()
        try:
            return {"place": _about(places.resolve(text, listed)), "places": []}
        except InputError:
            begun = places.complete(text, listed, most=len(listed))
            near = (
                [own for own in begun if _may_mean(text, own)] or begun[:20] or places.suggest(text, listed)
            )
            return {"place": None, "places": [*map(_about, near)]}


def serve(questions: Iterable[str], answers: TextIO) -> None:
    """Names have a thread of their own, so that a slow network never holds up a click on the map."""
    gazetteer = _Gazetteer()

    def answer(question: Message) -> None:
        try:
            if question["ask"] == "explain":
                content = {"text": explain(question["folder"], at=question["at"]).text}
            else:
                look_up = {"complete": gazetteer.complete, "resolve": gazetteer.resolve}[question["ask"]]
                content = look_up(question["text"])
        except SiteampError as error:
            content = {"error": str(error)}
        except Exception as error:  # the asker must not wait for ever
            traceback.print_exc()
            content = {"error": repr(error)}
        answers.write(json.dumps({"id": question.get("id"), **content}) + "\n")
        answers.flush()

    with ThreadPoolExecutor(1) as names, ThreadPoolExecutor(1) as cells:
        for question in map(json.loads, questions):
            (cells if question["ask"] == "explain" else names).submit(copy_context().run, answer, question)


if __name__ == "__main__":
    serve(sys.stdin, sys.stdout)
