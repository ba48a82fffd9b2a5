"""Add what a solver in phases uses: matrices, windings, regulators, shunts, loads, ratings and failures."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def _numbers(*names: str) -> dict[str, type]:
    return dict.fromkeys(names, sa.Double)


def _texts(*names: str) -> dict[str, type]:
    return dict.fromkeys(names, sa.Text)


_PAIRS = ("aa", "ab", "ac", "bb", "bc", "cc")
_COLUMNS = {
    "buses": _numbers("faults_per_year", "repair_h"),
    "sources": {
        **_numbers("voltage_pu", "voltage_angle_deg"),
        **_texts("voltage_at", "unloaded"),
        **_numbers("r2_ohm", "x2_ohm", "spare_kva"),
    },
    "lines": _texts("linecode") | _numbers("c1_nf_km", "rating_a"),
    "transformers": _numbers("ratio", "no_load_loss_percent", "magnetising_percent"),
    "generators": _texts("phases")
    | _numbers("kw", "kvar", "voltage_pu", "current_limit_pu", "reactive_gain"),
    "devices": _texts("opens") | _numbers("failure_chance", "faults_per_year", "repair_h"),
    "customers": {
        **_numbers("peak_kvar", "coincidence", "kw_exponent", "kvar_exponent", "rated_pu"),
        **_numbers("exponents_from_pu", "exponents_to_pu"),
    },
}
_TABLES = {
    "linecodes": {
        **_texts("id"),
        **_numbers(*(f"{part}{pair}_ohm_km" for part in "rx" for pair in _PAIRS)),
        **_numbers(*(f"c{pair}_nf_km" for pair in _PAIRS)),
    },
    "windings": _texts("transformer", "core", "start", "end")
    | _numbers("kv", "kva", "r_percent", "x_percent"),
    "regulators": {
        **_texts("id", "branch", "bus", "phases", "common_phase"),
        **_numbers("ratio", "target_pu", "band_pu", "step_pu", "min_ratio", "max_ratio"),
        **_numbers("compensator_r_ohm", "compensator_x_ohm"),
    },
    "capacitors": _texts("id", "bus") | _numbers("kvar", "kw") | _texts("phases", "connection"),
    "earthing": _texts("id", "bus") | _numbers("r0_ohm", "x0_ohm"),
}
_REFERENCES = {"bus": "buses", "transformer": "transformers"}


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    for table, columns in _TABLES.items():
        links = {column: target for column, target in _REFERENCES.items() if column in columns}
        op.create_table(
            table,
            sa.Column("network_id", sa.Integer, nullable=False),
            sa.Column("position", sa.Integer, nullable=False),
            *(sa.Column(name, kind, nullable=name != "id") for name, kind in columns.items()),
            sa.PrimaryKeyConstraint(
                "network_id", "id" if "id" in columns else "position", name=f"pk_{table}"
            ),
            sa.ForeignKeyConstraint(["network_id"], ["networks.id"], name=f"fk_{table}_network_id"),
            *(
                sa.ForeignKeyConstraint(
                    ["network_id", column],
                    [f"{target}.network_id", f"{target}.id"],
                    name=f"fk_{table}_network_id_{column}",
                )
                for column, target in links.items()
            ),
        )
        for column in links:
            op.create_index(f"ix_{table}_network_id_{column}", table, ["network_id", column])
