"""New ties and conductors, valued by what they can carry.

In ``chain`` each customer draws 0.8 × 200 kW / 0.92 = 174 kVA, or 7.3 A, and an hour off costs it 100.
"""

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.planning.candidates import Catalogue
from gridrisk.planning.estimate import Estimator
from gridrisk.planning.planner import best_plan
from gridrisk.planning.prices import Prices
from gridrisk.planning.scenario import Scenario
from gridrisk.planning.variant import Variant
from gridrisk.risk.pairing import Baseline
from gridrisk.risk.single import solve_fault
from support.planning import PERMANENT, PRICES, chain, compared, small_feeder

TIE = {"kind": "tie", "from_bus": "B3", "to_bus": "B0", "length_km": 0, "id": "T"}
SWITCHES = [{"kind": "switch", "line": name} for name in ("L2", "L3")]
# The switches save 3 h for C1 after a fault on L2, and for C1 and C2 after one on L3.
ALONE = 0.1 * 3 * 300


@pytest.fixture(scope="module")
def base():
    return Baseline(chain(), PERMANENT)


def changed(network, *measures, prices=PRICES):
    return Variant.of(network, PERMANENT, Scenario.load({"measure": list(measures)}), prices)


@pytest.mark.parametrize(
    ("keys", "restored"),
    [({"rating_a": 15}, 3), ({"rating_a": 14}, 2), ({"rating_a": 7}, 0), ({"failure_chance": 0.5}, 1.5)],
)
def test_a_tie_is_credited_with_what_it_carries(base, keys, restored):
    """It reaches C2 and C3 after a fault on L1, and C3 after one on L2."""
    result = compared(base, TIE | keys, *SWITCHES)
    assert result.saving == pytest.approx(ALONE + 0.1 * restored * 300, rel=1e-3)
    limited = any("the rating of line 'T'" in each.what for each in result.assumptions)
    assert limited == (restored in (0, 2))


def test_a_ties_rating_is_the_measures_or_the_price_lists_or_its_neighbours():
    network = chain(lines=chain()["lines"].assign(rating_a=[300, 200, 100]))
    listed = Prices.load({"tie": {"rating_a": 50}})
    variants = changed(network, TIE | {"rating_a": 9}, prices=listed), changed(network, TIE, prices=listed)
    variants += changed(network, TIE), changed(chain(), TIE)
    np.testing.assert_equal(
        [each.network["lines"]["rating_a"].iloc[-1] for each in variants], [9, 50, 100, np.nan]
    )
    assert any("Rating of a new tie" in each.what and each.value == "100" for each in variants[2].assumptions)
    assert any("carry any load" in each.what for each in variants[3].assumptions)


def test_a_new_conductor_lets_a_tie_carry_more():
    network = chain(lines=chain()["lines"].assign(rating_a=[300, 300, 7]))
    tie = TIE | {"rating_a": 300}
    before, after = (
        compared(network, tie, *SWITCHES, *more).saving
        for more in ([], [{"kind": "reconductor", "lines": "L3", "rating_a": 100}])
    )
    assert after - before == pytest.approx(0.1 * 300, rel=1e-3)  # C2, through L3
    with pytest.raises(InputError, match="needs one or more of r1_ohm_km"):
        changed(network, {"kind": "reconductor", "lines": "L3"})


def test_a_line_code_is_copied_to_a_tie_and_gives_way_to_new_impedances():
    code = {"id": "K"} | {f"{part}{pair}_ohm_km": 0.5 for part in "rx" for pair in ("aa", "bb", "cc")}
    network = chain(lines=chain()["lines"].assign(linecode="K"), linecodes=[code])
    cable = {"r1_ohm_km": 0.1, "x1_ohm_km": 0.1}
    variant = changed(network, TIE, {"kind": "underground", "below": "CB", **cable}).network
    assert list(variant["lines"]["linecode"]) == [None, None, None, "K"]
    plain = chain(lines=chain()["lines"].assign(**cable, r0_ohm_km=0.3, x0_ohm_km=0.9))
    found, expected = (solve_fault(each, line="L3", type="lg").fault_current_a for each in (variant, plain))
    assert found == pytest.approx(expected)


def test_the_estimate_and_the_comparison_agree_on_limited_ties():
    study = PERMANENT.changed({"restoration": {"least_voltage_pu": 0.99}})
    base, prices = Baseline(small_feeder(1), study), Prices.load({"tie": {"rating_a": 25}})
    catalogue = Catalogue(base, prices, 1e9)
    estimator = Estimator(base, catalogue.topology, catalogue.candidates, prices)
    pairs = [each for each in catalogue.bundles() if catalogue.candidates[each[0]].kind == "tie"]
    limited = 0
    for pair in pairs[:: len(pairs) // 2]:  # with no limits, the first costs 6% less
        full = compared(base, *(catalogue.candidates[each].measure for each in pair))
        assert estimator.cost(frozenset(pair)) == pytest.approx(full.yearly_cost_after, rel=5e-3)
        limited += any("cannot supply" in each.what for each in full.assumptions)
    assert limited


@pytest.mark.parametrize(("rating_a", "kinds"), [(8, ["switch", "tie"]), (7, [])])
def test_a_plan_builds_no_tie_that_is_too_weak(rating_a, kinds):
    buses = chain()["buses"].assign(x=[0, 1, 1, 0], y=[0, 0, 1, 0.01])
    customers = chain()["customers"].assign(outage_cost_per_kwh=[0, 0, 100])
    others = ("recloser", "fuse", "sectionalizer", "remote", "trimming", "covered-conductor", "underground")
    prices = Prices.load({kind: {"offered": False} for kind in others} | {"tie": {"rating_a": rating_a}})
    plan = best_plan(chain(buses=buses, customers=customers), PERMANENT, 1e6, prices)
    assert sorted(plan.measures["kind"]) == kinds
