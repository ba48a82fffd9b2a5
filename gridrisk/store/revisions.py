"""Which schema revision a database has, and bringing it to today's."""

import itertools
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path

import sqlalchemy as sa

from gridrisk.errors import GridriskError, InputError
from gridrisk.store.address import Address
from gridrisk.store.tables import VIEWS, metadata

# The migrations, oldest first. They are listed here so that opening a current database needs no alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008")

# Not alembic's usual name, so that another program's database is never taken for ours.
version_table = sa.Table(
    "gridrisk_version", sa.MetaData(), sa.Column("version_num", sa.String(32), primary_key=True)
)


def current_revision(connection: sa.Connection, address: Address) -> str | None:
    """The database's revision, or None if it is empty. A foreign or newer database is refused."""
    names = sa.inspect(connection).get_table_names()
    if not names:
        return None
    found = connection.scalar(sa.select(version_table)) if version_table.name in names else None
    if found is None:
        raise InputError(
            f"{address.shown} holds another program's tables and was left untouched. "
            "Give gridrisk a database of its own with --db"
        )
    if found not in REVISIONS:
        raise InputError(
            f"{address.shown} was written by a newer gridrisk (schema revision {found}) and was left "
            "untouched. Upgrade gridrisk to open it"
        )
    return found


def create(connection: sa.Connection) -> None:
    """Give an empty database what all the migrations would."""
    metadata.create_all(connection, checkfirst=False)
    for name, query in VIEWS.items():
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
    version_table.create(connection)
    connection.execute(version_table.insert().values(version_num=REVISIONS[-1]))


def migrate(connection: sa.Connection, revision: str = "head") -> None:
    """Run the migrations up to ``revision`` in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": version_table.name})
    folder = import_module("gridrisk_migrations").__path__[0]
    config.set_main_option("script_location", folder.replace("%", "%%"))
    command.upgrade(config, revision)
    if connection.dialect.name == "sqlite" and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise GridriskError("The database has rows that refer to missing ones, so it was not upgraded.")


def back_up(connection: sa.Connection, address: Address, revision: str) -> str:
    """Copy the database, whose write lock the caller holds, and say where the copy is."""
    if address.file:
        return str(_copy_file(address.file, revision))
    quote = connection.dialect.identifier_preparer.quote
    prefix = f"backup_{revision}_"
    for name in sa.inspect(connection).get_table_names():
        if name in metadata.tables:
            connection.exec_driver_sql(f"CREATE TABLE {quote(prefix + name)} AS TABLE {quote(name)}")
    return f"the tables {prefix}*"


def _copy_file(file: Path, revision: str) -> Path:
    """No earlier backup is overwritten, and a copy gets its name only once it is whole."""
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (file.with_name(f"{file.name}.{revision}{ending}.bak") for ending in endings)
    backup = next(name for name in names if not name.exists())
    partial = backup.with_suffix(".partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(mode=file.stat().st_mode & 0o777)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            source.backup(copy)
        return partial.replace(backup)
    except (OSError, sqlite3.Error) as error:
        partial.unlink(missing_ok=True)
        raise GridriskError(
            f"{file} needs an upgrade, but its backup copy could not be written ({error}). Nothing was "
            "changed. Check that its folder is writable and that the disk has room for a second copy."
        ) from None
