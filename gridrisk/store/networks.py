"""Versioned networks: each version is written once and never changed."""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from gridrisk.errors import InputError, suggest
from gridrisk.network.model import Assumption, Network
from gridrisk.network.schema import schema
from gridrisk.store import frames
from gridrisk.store.tables import input_tables, network_assumptions, networks, studies

COUNTED_TABLES = ("buses", "lines", "transformers", "devices", "customers")
LISTING_COLUMNS: dict[str, type] = {
    "network": str,
    "version": int,
    **dict.fromkeys(COUNTED_TABLES, int),
    "studies": int,
    "created_at": datetime,
    "origin": str,
}

_HELD_AS = {"string": str, "boolean": bool, "number": float, "integer": float}
_MOST_NAMED = 8
# How many columns each table had in release 0.1.0. Later ones follow them.
_FIRST_COLUMNS = {
    **{"buses": 6, "sources": 7, "constructions": 19, "towers": 27, "lines": 17, "transformers": 13},
    **{"generators": 7, "curves": 3, "devices": 25, "tolerances": 3, "customers": 12, "records": 5},
}


@dataclass(frozen=True)
class Version:
    """One stored version of a network. Versions with the same ``digest`` have the same tables."""

    id: int
    name: str
    version: int
    digest: str


_VERSIONS = sa.select(networks.c.id, networks.c.name, networks.c.version, networks.c.digest)


def save(connection: sa.Connection, network: Network, origin: str) -> Version:
    """Store a network as the next version of its name."""
    last = connection.scalar(
        sa.select(sa.func.max(networks.c.version)).where(networks.c.name == network.name)
    )
    values: dict[str, Any] = {"name": network.name, "version": (last or 0) + 1, "digest": _digest(network)}
    insert = networks.insert().values(created_at=frames.now(), origin=origin, **values)
    saved = Version(connection.execute(insert.returning(networks.c.id)).scalar_one(), **values)
    for name, table in input_tables.items():
        frames.insert(connection, table, network[name], network_id=saved.id)
    frames.insert_assumptions(connection, network_assumptions, saved.id, network.assumptions)
    return saved


def _digest(network: Network) -> str:
    """A column that the first release lacked counts once it is used, so an upgrade changes no digest."""
    digest = hashlib.sha256()
    for name in input_tables:
        for place, (column, values) in enumerate(network[name].items()):
            if place < _FIRST_COLUMNS.get(name, 0) or values.notna().any():
                digest.update(json.dumps([name, column, values.tolist()]).encode())
    return digest.hexdigest()


def find(connection: sa.Connection, name: str, version: int | None = None) -> Version:
    """A version of a network, by default its newest."""
    found = versions(connection, name)
    for each in reversed(found):
        if version in (None, each.version):
            return each
    numbers = ", ".join(str(each.version) for each in found)
    raise InputError(f"Network '{name}' has no version {version}. Its versions are {numbers}")


def versions(connection: sa.Connection, name: str) -> list[Version]:
    """Every version of a network, oldest first. An unknown name is an error."""
    query = _VERSIONS.where(networks.c.name == name).order_by(networks.c.version)
    if name.isprintable() and (found := [Version(*row) for row in connection.execute(query)]):
        return found
    known = [each.name for each in newest(connection)]
    if not known:
        remedy = "Import one first"
    elif len(known) > _MOST_NAMED:
        remedy = "`gridrisk networks` lists them"
    else:
        remedy = f"The networks are: {', '.join(known)}"
    raise InputError(f"There is no network '{name}'. {suggest(name, known) or remedy}")


def newest(connection: sa.Connection) -> list[Version]:
    """The newest version of every network, by name."""
    rows = connection.execute(_VERSIONS.order_by(networks.c.version))
    return sorted({row.name: Version(*row) for row in rows}.values(), key=lambda each: each.name)


def require(connection: sa.Connection, version: Version) -> None:
    """Check that a version found in an earlier transaction is still there."""
    if connection.scalar(sa.select(networks.c.id).where(networks.c.id == version.id)) is None:
        raise InputError(f"Version {version.version} of '{version.name}' was deleted while it was in use")


def load(connection: sa.Connection, version: Version) -> Network:
    """The network exactly as it was saved."""
    require(connection, version)
    tables = {name: load_table(connection, version, name) for name in input_tables}
    return Network(version.name, tables, assumptions(connection, version))


def load_table(connection: sa.Connection, version: Version, name: str) -> pd.DataFrame:
    """One of a version's tables."""
    types = {column.name: _HELD_AS[column.type] for column in schema(name).columns.values()}
    return frames.select(connection, frames.rows_of(input_tables[name], version.id, types), types)


def has_rows(connection: sa.Connection, version: Version, name: str) -> bool:
    """Whether one of a version's tables has any row."""
    return bool(
        connection.scalar(sa.select(sa.exists().where(input_tables[name].c.network_id == version.id)))
    )


def assumptions(connection: sa.Connection, version: Version) -> tuple[Assumption, ...]:
    """What was assumed when a version was imported."""
    return frames.select_assumptions(connection, network_assumptions, version.id)


def listing(connection: sa.Connection, name: str | None = None, from_id: int = 0) -> pd.DataFrame:
    """A row for each version of one network or of all, with its tables' sizes. Ids only ever grow."""
    counts = [
        sa.select(sa.func.count()).where(table.c.network_id == networks.c.id).scalar_subquery()
        for table in (*(input_tables[each] for each in COUNTED_TABLES), studies)
    ]
    query = sa.select(networks.c.name, networks.c.version, *counts, networks.c.created_at, networks.c.origin)
    if name is not None:
        query = query.where(networks.c.name == find(connection, name).name)
    rows = frames.select(connection, query.where(networks.c.id >= from_id), LISTING_COLUMNS)
    return rows.sort_values(["network", "version"], ignore_index=True)


def delete(connection: sa.Connection, version: Version) -> None:
    """Remove a version that has no studies."""
    for table in (network_assumptions, *reversed(input_tables.values())):
        connection.execute(table.delete().where(table.c.network_id == version.id))
    connection.execute(networks.delete().where(networks.c.id == version.id))
