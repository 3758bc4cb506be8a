"""Brings a database to this release's schema."""

from django.core.management import CommandError, call_command
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.migrations.loader import MigrationLoader

_MIGRATION_LOCK = 0x4150504F


def migrate(alias: str = DEFAULT_DB_ALIAS) -> None:
    connection = connections[alias]
    if connection.vendor == "postgresql":
        # Several machines may start at once. Closing the connection releases this.
        connection.cursor().execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
    try:
        loader = MigrationLoader(connection)
        if set(loader.applied_migrations) - set(loader.disk_migrations):
            raise CommandError("this database was written by a newer release. Upgrade Apportion to open it.")
        call_command("migrate", database=alias, verbosity=0, interactive=False, skip_checks=True)
    finally:
        connection.close()
