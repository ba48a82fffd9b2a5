"""Balanced plant in symmetrical components, as pandapower's short-circuit routines model it.

This is the only module that calls pandapower. Its routines are private, so ``pyproject.toml`` bounds the
version and a test compares the outcome with the public ``calc_sc`` at every bus. All values are per unit on
1 MVA. The first index of an array is the sequence: 0, then 1, which also serves as 2.
"""

import copy
import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandapower.auxiliary import _add_ppc_options, _add_sc_options
from pandapower.create import create_empty_network
from pandapower.pd2ppc_zero import _pd2ppc_zero
from pandapower.pypower.idx_bus import BS, GS
from pandapower.pypower.makeYbus import branch_vectors
from pandapower.shortcircuit.ppc_conversion import _init_ppc

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.network.notation import VectorGroup

_LEAST_PU = 1e-8  # the impedance of a 100,000,000 MVA source
_OPEN_PU = 1e15j
_CONDUCTS_PU = 1e-12  # a smaller admittance is pandapower's stand-in for an open circuit
_ZERO_PATH_GROUPS = {"through": "YNyn", "lv": "Dyn", "hv": "YNd", "none": "Dd"}
_INFEED_KV = 10.0  # any level at which pandapower's voltage factor c is 1, as the method has it


class Admittances(NamedTuple):
    """Each transformer as a pi circuit without its phase shift, and each infeed as a shunt."""

    series: Complexes  # [sequence, transformer]
    end_shunt: Complexes  # [sequence, transformer, (high, low) side]
    infeed: Complexes  # [sequence, infeed]


def admittances(transformers: pd.DataFrame, kv: Floats, z1: Complexes, z0: Complexes) -> Admittances:
    """Transformers between buses of ``kv[transformer, side]``, and infeeds of these impedances.

    Each stands on buses of its own. An infeed's Z0 is NaN if it is unearthed.
    """
    count, net = len(transformers), copy.deepcopy(_empty_net())
    _fill(net, "bus", vn_kv=np.r_[kv.ravel(), np.full(len(z1), _INFEED_KV)], type="b")
    _add_transformers(net, transformers, np.arange(2 * count).reshape(-1, 2))
    any_supply = np.full(count, 1j)  # or pandapower would drop the transformers as isolated
    buses = np.r_[2 * np.arange(count), 2 * count + np.arange(len(z1))]
    _add_infeeds(net, np.r_[any_supply, z1], np.r_[any_supply, z0], buses)
    series, end_shunt = np.empty((2, count), complex), np.empty((2, count, 2), complex)
    infeed = np.empty((2, len(z1)), complex)
    for sequence, case in enumerate(_sequence_cases(net)):
        y_tt, y_ff, y_ft, _ = branch_vectors(case["branch"], count)
        series[sequence], end_shunt[sequence] = -y_ft, np.column_stack([y_ff + y_ft, y_tt + y_ft])
        infeed[sequence] = case["bus"][2 * count :, GS].real + 1j * case["bus"][2 * count :, BS].real
    return Admittances(*(each * (abs(each) > _CONDUCTS_PU) for each in (series, end_shunt, infeed)))


@cache
def _empty_net() -> Any:
    return create_empty_network(sn_mva=1, add_stdtypes=False)


def _fill(net: Any, table: str, **columns: Any) -> None:
    """Set a whole table at once. Columns that are not given stay blank."""
    given = pd.DataFrame(columns).assign(in_service=True)
    if len(given):
        net[table] = given.reindex(columns=given.columns.union(net[table].columns, sort=False))


def _add_transformers(net: Any, rows: pd.DataFrame, nodes: Ints) -> None:
    paths = {
        name: group.zero_path for name in set(rows["vector_group"]) if (group := VectorGroup.parse(name))
    }
    path = rows["vector_group"].map(paths).to_numpy()
    hv_kv, lv_kv = net.bus["vn_kv"].to_numpy()[nodes].T
    # A single-phase unit stands as the three-phase bank that has its impedance between the same terminals.
    bank = rows["phases"].map(len).map({1: 3, 2: 2, 3: 1}).to_numpy(float)
    # pandapower puts the earthing of a YNyn unit on the high side; here it is given for the low side.
    referred = np.where(path == "through", (hv_kv / lv_kv) ** 2, 1)
    z, z0 = rows["z_percent"].to_numpy(), rows["z0_percent"].to_numpy()
    r_share = np.minimum(rows["r_percent"].to_numpy() / z, 1 - 1e-12)
    _fill(
        net,
        "trafo",
        hv_bus=nodes[:, 0],
        lv_bus=nodes[:, 1],
        sn_mva=rows["kva"].to_numpy() * bank / 1000,
        vn_hv_kv=hv_kv,
        vn_lv_kv=lv_kv,
        vk_percent=z,
        vkr_percent=z * r_share,
        vk0_percent=z0,
        vkr0_percent=z0 * r_share,
        vector_group=[_ZERO_PATH_GROUPS[each] for each in path],
        rn_ohm=rows["neutral_r_ohm"].to_numpy() * referred,
        xn_ohm=rows["neutral_x_ohm"].to_numpy() * referred,
        mag0_percent=1e20,
        mag0_rx=0.0,
        si0_hv_partial=0.5,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=0.0,
        tap_dependency_table=False,
        tap_changer_type=None,
        tap_side=None,
        power_station_unit=False,
        df=1.0,
        parallel=1,
    )


def _add_infeeds(net: Any, z1: Complexes, z0: Complexes, buses: Ints) -> None:
    """Sources and synchronous generators, each as an impedance with no IEC 60909 correction."""
    z0 = np.where(np.isnan(z0), _OPEN_PU, z0)
    x0 = np.where(abs(z0.imag) < _LEAST_PU, _LEAST_PU, z0.imag)
    _fill(
        net,
        "ext_grid",
        bus=buses,
        s_sc_min_mva=1 / abs(z1),
        rx_min=z1.real / z1.imag,
        x0x_min=x0 / z1.imag,
        r0x0_min=z0.real / x0,
        vm_pu=1.0,
        va_degree=0.0,
        slack_weight=1.0,
        controllable=False,
    )


def _sequence_cases(net: Any) -> tuple[Any, Any]:
    """The zero- and positive-sequence cases, as ``calc_sc`` builds them for ``case="min"``."""
    net["_options"] = {}
    _add_ppc_options(
        net,
        calculate_voltage_angles=False,
        trafo_model="pi",
        check_connectivity=True,
        mode="sc",
        switch_rx_ratio=2,
        init_vm_pu="flat",
        init_va_degree="flat",
        enforce_q_lims=False,
        enforce_p_lims=False,
        recycle=None,
    )
    _add_sc_options(
        net,
        fault="1ph",
        case="min",
        lv_tol_percent=10,
        tk_s=1.0,
        topology="auto",
        r_fault_ohm=0.0,
        x_fault_ohm=0.0,
        kappa=False,
        ip=False,
        ith=False,
        branch_results=False,
        kappa_method="C",
        return_all_currents=False,
        inverse_y=False,
        use_pre_fault_voltage=False,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # pandas' notices to pandapower
        positive, _ = _init_ppc(net)
        zero, _ = _pd2ppc_zero(net, None)
    return zero, positive
