"""The network and its results as GeoJSON (RFC 7946), for GIS tools.

Property names are those of the command line's JSON, whatever the language, so that styles can rely on them.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.reports import origins
from gridrisk.reports.language import Language
from gridrisk.reports.layout import Layout, lay_out
from gridrisk.reports.subjects import Feeder


def feeder_geojson(feeder: Feeder, say: Language) -> bytes:
    """Branches, customers, devices, failing busbars and sources, told apart by the property ``layer``."""
    network, layout = feeder.network, lay_out(feeder.network)
    causes = feeder.branch_causes.rename(columns=_cost_of)
    by_cause = feeder.results.causes.pivot(index="id", columns="cause", values="total_cost")
    customers = feeder.customers.drop(columns="point").join(by_cause.rename(columns=_cost_of), on="id")
    branches = feeder.results.branches
    from_grid = branches[branches["kind"] == "source"].set_index("id")["total_cost"]
    sources = network["sources"][["id", "bus", "mva_3ph", "busbar"]]
    sources = sources.assign(cost_upstream=sources["id"].map(from_grid).astype(float).fillna(0.0))
    every = feeder.branches.join(causes)
    lines, transformers = (
        every[every["kind"] == kind].drop(columns="kind") for kind in ("line", "transformer")
    )
    failing = feeder.elements[feeder.elements["faults_per_year"] > 0].set_index("id")
    columns = ["faults_per_year", *origins.COSTS] * (len(feeder.elements) > len(feeder.branches))
    of_plant = {kind: failing.loc[failing["kind"] == kind, columns] for kind in ("busbar", "switchgear")}
    layers = [
        ("line", lines, ["from_bus", "to_bus"]),
        ("transformer", transformers.drop(columns=["length_km", "cost_per_km"]), ["from_bus"]),
        ("customer", customers, ["bus"]),
        (
            "device",
            network["devices"][["id", "kind", "branch", "bus", "normally_open"]].join(
                of_plant["switchgear"], on="id"
            ),
            ["bus"],
        ),
        ("busbar", of_plant["busbar"].reset_index().assign(bus=lambda rows: rows["id"]), ["bus"]),
        ("source", sources, ["bus"]),
    ]
    collection = {
        "type": "FeatureCollection",
        "name": network.name,
        "description": say(f"geojson.{layout.kind}"),
        "coordinate_kind": layout.kind,
        "currency": say.currency,
        "origins": origins.by_origin(branches).to_dict("records"),
        "features": [feature for layer in layers for feature in _features(layout, *layer)],
    }
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def _cost_of(cause: str) -> str:
    return f"cost_{cause.replace('-', '_')}"


def _features(layout: Layout, layer: str, rows: pd.DataFrame, ends: list[str]) -> Iterator[dict[str, Any]]:
    buses = np.column_stack([layout.rows(rows[end]) for end in ends])
    places = np.stack([layout.position.real[buses], layout.position.imag[buses]], axis=-1).round(7).tolist()
    rows = rows.assign(position_given=layout.given[buses].all(axis=1))
    for record, place in zip(
        rows.astype(object).where(rows.notna(), None).to_dict("records"), places, strict=True
    ):
        kind, coordinates = ("LineString", place) if len(ends) > 1 else ("Point", place[0])
        geometry = {"type": kind, "coordinates": coordinates}
        yield {"type": "Feature", "geometry": geometry, "properties": {"layer": layer, **record}}
