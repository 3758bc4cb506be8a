"""Rows that the recorded databases lack, added as their release wrote them, come through an upgrade."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.released.record import PASSWORD
from tests.servers.site import Machine

ROWS_OF_1_0 = """
INSERT INTO sheets_upload (id, member_id, file_name, is_large, created_at) VALUES (7, 1, 'a', 1, datetime());
INSERT INTO sheets_job
    (id, member_id, upload_id, kind, arguments, state, progress, result, error, output, created_at, heartbeat)
    VALUES (9, 1, 7, 'export', '{}', 'done', 1, '{"name": "a.csv"}', '', x'3432', datetime(), datetime());
INSERT INTO sheets_shareout (system_id, choices, batch)
    VALUES (1, '{"ceilings": {}, "deepest_cut": "12.5", "protected": []}', '');
"""


def test_a_job_and_the_choices_of_share_it_out_are_kept(tmp_path):
    file = tmp_path / "data/apportion.sqlite3"
    file.parent.mkdir()
    file.write_bytes(gzip.decompress((Path(__file__).parent / "1.0/database.sqlite3.gz").read_bytes()))
    with closing(sqlite3.connect(file)) as database:
        database.executescript(ROWS_OF_1_0)
    with Machine(tmp_path, APPORTION_WEB_PROCESSES="1") as machine:
        admin = machine.serve().sign_in("admin", PASSWORD)
        download = admin.get("/jobs/9/file/")
        assert (download.text, download.headers["Content-Type"]) == ("42", "text/csv; charset=utf-8")
        assert 'value="12.5%"' in admin.get("/systems/1/share-out/").text
