"""What a listener hears."""

from helpers import LOG, write

from siteamp_geo import progress, tools


class Heard(list):
    def progress(self, task, fraction):
        self.append((task, fraction))

    def message(self, level, text):
        pass


def test_a_download_that_starts_again_does_not_turn_the_bar_back():
    with progress.listening(heard := Heard()), progress.part(0.5, 1):
        for share in (0.5, 0, 0.25, 0.75):
            progress.advance("download", share)
    assert [fraction for _, fraction in heard] == [0.75, 0.75, 0.75, 0.875]


def test_only_the_outermost_tool_is_done_and_the_next_starts_afresh(here):
    write("log.csv", LOG)
    with progress.listening(heard := Heard()):
        with progress.whole("all done"), progress.part(0, 0.5):
            tools.sites("log.csv", output="inner.csv")
        first = len(heard)
        tools.sites("log.csv", output="outer.csv")
    assert "Done" not in dict(heard[:first])
    assert (heard[first - 1], heard[first][1], heard[-1]) == (("all done", 1), 0, ("Done", 1))
