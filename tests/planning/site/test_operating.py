import sqlite3
from argparse import Namespace

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError

from planning.site import backups, environment


@pytest.mark.parametrize("address", ["https://", "https://example.org/budget"])
def test_an_address_that_the_site_cannot_answer_to_stops_start_up(monkeypatch, address):
    monkeypatch.setenv("APPORTION_URL", address)
    with pytest.raises(ImproperlyConfigured, match="a host and no path"):
        environment.site_address()


def test_a_backup_on_a_full_disk_says_so_and_leaves_no_file(db, monkeypatch, tmp_path):
    def fill_the_disk(path):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(backups, "_write_backup", fill_the_disk)
    with pytest.raises(CommandError, match="disk is full"):
        backups.backup(Namespace(file=tmp_path / "site.backup"))
    assert list(tmp_path.iterdir()) == []
