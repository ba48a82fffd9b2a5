import pytest

from gridrisk.network.notation import VectorGroup
from gridrisk_importers.windings import (
    bank,
    centre_tapped,
    coil_on,
    phases_on,
    three_phase,
    transformer_cells,
    winding_rows,
)

EQUAL = dict.fromkeys("ABC", (100, 1 + 5j))


@pytest.mark.parametrize(
    ("connections", "leads", "group"),
    [
        (("D", "YN"), False, "Dyn1"),
        (("D", "YN"), True, "Dyn11"),
        (("YN", "D"), False, "YNd1"),
        (("Y", "D"), True, "Yd11"),
        (("D", "D"), False, "Dd0"),
        (("YN", "YN"), False, "YNyn0"),
    ],
)
def test_a_bank_has_the_clock_of_its_coils(connections, leads, group):
    cells = transformer_cells(bank(connections, (12.47, 0.48), EQUAL, leads))
    assert (cells["vector_group"], cells["kva"], cells["r_percent"]) == (group, 300, 1)


def test_an_open_bank_makes_three_phases_of_two():
    units = bank(("YN", "D"), (12.47, 0.24), {"A": (50, 2j), "B": (25, 2j)})
    ends = [(row["start"], row["end"], round(row["kv"], 2)) for row in winding_rows("T", units)]
    assert ends == [
        ("hv.A", "neutral", 7.2),
        ("lv.A", "lv.B", 0.24),
        ("hv.B", "neutral", 7.2),
        ("lv.B", "lv.C", 0.24),
    ]
    assert (transformer_cells(units)["phases"], phases_on("lv", units)) == ("AB", "ABC")


def test_a_centre_tap_keeps_the_impedance_of_its_whole_winding():
    unit = centre_tapped(coil_on("hv", "AC", 12.47), 0.12, 25, 1.2 + 1.6j)
    legs = [complex(row["r_percent"], row["x_percent"]) for row in winding_rows("T", [unit])]
    assert legs == pytest.approx([0.6 + 1.28j, 1.2 + 0.64j, 1.2 + 0.64j])
    cells = transformer_cells([unit])
    assert (cells["z_percent"], cells["phases"]) == (pytest.approx(2), "CA")


@pytest.mark.parametrize("clock", range(12))
def test_three_units_make_any_vector_group(clock):
    for group in ("Dyn", "YNd") if clock % 2 else ("YNyn", "Dd"):
        units = three_phase(VectorGroup.parse(f"{group}{clock}"), (110, 20), 300, 5j)
        assert transformer_cells(units)["vector_group"] == f"{group}{clock}"
