"""What the command line shows on standard error while a tool runs."""

import codecs
import json
import sys
import time
import unicodedata
from typing import TYPE_CHECKING, Any

from siteamp_geo.errors import some
from siteamp_geo.language import sentences, tr, trn

if TYPE_CHECKING:
    from siteamp_geo.runtime.run import Result

_QUIET = 10  # s between lines of progress, where no bar can be drawn
_MOST_COUNTS, _MOST_NOTES, _MOST_WARNINGS = 3, 5, 5
LOOKALIKES = "siteamp-lookalikes"  # a handler of encoding errors, for consoles in cp932 and the like
_PLAIN = {"–": "-", "—": "-", "−": "-", "≤": "<=", "≥": ">=", "…": "...", "×": "x", "°": " deg", "·": " "}


def _lookalikes(error: UnicodeError) -> tuple[str, int]:
    """The nearest ASCII of signs that a console lacks, and ? for those that have none."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    plain = (
        _PLAIN.get(sign) or unicodedata.normalize("NFKD", sign)
        for sign in error.object[error.start : error.end]
    )
    return "".join(text.encode("ascii", "ignore").decode() or "?" for text in plain), error.end


codecs.register_error(LOOKALIKES, _lookalikes)


class Console:
    """A progress bar if a person is watching; then what was read, what needs attention, and where the result is.

    With `verbose`, every remark is printed as it is made. In the mode "json", every event is one line:
    {"event": "progress", "task": …, "fraction": …}, or {"event": "note" | "warning" | "error", "text": …},
    and last {"event": "result", "files": {…}}. Before that comes {"event": "caption", …}, if a `Caption` has
    anything to say.
    """

    def __init__(self, mode: str, verbose: bool = False) -> None:
        self.mode, self.verbose = mode, verbose
        self._bar: Any = None
        self._task, self._spoke = "", time.monotonic()
        self._warnings: list[str] = []

    def event(self, event: str, **content: object) -> None:
        # One write, so that threads cannot mix lines.
        sys.stderr.write(json.dumps({"event": event, **content}) + "\n")
        sys.stderr.flush()

    def _print(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)
        self._spoke = time.monotonic()

    def _warn(self, text: str) -> None:
        self._print(tr("Warning: {text}", text=text))

    def progress(self, task: str, fraction: float) -> None:
        if self.mode == "json":
            self.event("progress", task=task, fraction=round(fraction, 4))
        elif self.mode == "auto" and sys.stderr.isatty():
            if self._bar is None:
                from rich.console import Console as Terminal
                from rich.progress import Progress

                self._bar = Progress(console=Terminal(stderr=True), transient=True)
                self._bar.add_task(task, total=1)
                self._bar.start()
            self._bar.update(0, description=task, completed=fraction)
        elif self.mode == "auto" and fraction < 1:
            if (self.verbose and task != self._task) or time.monotonic() - self._spoke > _QUIET:
                self._print(f"{task}… {fraction:.0%}")
            self._task = task

    def message(self, level: str, text: str) -> None:
        """`level` is warning, note, count, or news: a note that must not wait for the end."""
        if self.mode == "json":
            self.event("warning" if level == "warning" else "note", text=text)
        elif level == "warning":
            (self._warn if self.verbose else self._warnings.append)(text)
        elif self.verbose or level == "news":
            self._print(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def fail(self, text: str) -> None:
        """End with the error, after the warnings that may explain it."""
        self.close()
        if self.mode == "json":
            self.event("error", text=text)
            return
        for warning in self._warnings[-_MOST_WARNINGS:]:
            self._warn(warning)
        self._print(tr("Error: {text}", text=text))

    def _summarise(self, result: "Result", reported: bool) -> int:
        """Print the main remarks, and return how many were held back. Only a report can take over a warning."""
        counts = result.counts[:_MOST_COUNTS]
        counts = [*counts, *[own for own in result.counts[_MOST_COUNTS:] if own.used < own.read][:2]]
        notes = [] if reported else result.notes[-_MOST_NOTES:]
        warnings = list(result.warnings)
        if reported and len(warnings) > _MOST_WARNINGS + 1:  # the last may have come after the report
            warnings = [*warnings[: _MOST_WARNINGS - 1], warnings[-1]]
        for line in (*map(str, counts), *notes):
            self._print(line)
        for warning in warnings:
            self._warn(warning)
        if hidden := len(result.warnings) - len(warnings):
            self._warn(tr("{count} more warnings are in the report.", count=hidden))
        return len(result.counts) + len(result.notes) - len(counts) - len(notes)

    def finish(self, result: "Result") -> None:
        self.close()
        if self.mode == "json":
            if any(vars(result.caption).values()):
                self.event("caption", **vars(result.caption))
            self.event("result", files={name: str(path.resolve()) for name, path in result.files.items()})
            return
        report = result.files.get("report.html")
        held = 0 if self.verbose or not result.files else self._summarise(result, bool(report))
        if report:
            self._print(tr("Wrote {count} files. Open {report}", count=len(result.files), report=report))
        elif result.files:
            more = trn("--verbose shows {count} more note.", "--verbose shows {count} more notes.", held)
            written = tr("Wrote {files}.", files=some(result.files.values(), 3))
            self._print(sentences(written, more if held else ""))
        elif not self.verbose:
            for warning in result.warnings:
                self._warn(warning)
