import threading

import pandas as pd

from siteamp_geo.runtime.run import Run


def test_a_table_written_meanwhile_credits_what_was_read_before_it_however_late_its_turn(tmp_path):
    busy = threading.Event()
    with Run("town", "", {"output": tmp_path / "out"}, into_folder=True) as run:
        for _ in range(4):
            run.write_meanwhile(busy.wait, 60)
        run.credit("n03")
        run.write_table_meanwhile("cells.csv", pd.DataFrame({"avs30": [200.0]}))
        run.credit("estat")
        busy.set()
        files = run.finish().files
    assert pd.read_csv(files["cells.csv"])["credits"].tolist() == ["n03"]
