"""Every table and column of pandapower, with its end here: used, known not to matter, or warned of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridrisk.messages import msg


@dataclass(frozen=True)
class Doubt:
    """The warning for a cell that is filled, and holds none of the ``harmless`` values."""

    what: str
    harmless: tuple[object, ...] = (0,)


@dataclass(frozen=True)
class Columns:
    """A table that is read into our ``table``. Names are parted by spaces."""

    table: str
    used: str
    no_matter: str = ""
    warned: Mapping[str, Doubt] = field(default_factory=dict)

    @property
    def known(self) -> set[str]:
        """All that have an end."""
        return {*f"name in_service {self.used} {self.no_matter} {_LABELS}".split(), *self.warned}


def _each(pattern: str, parts: str) -> str:
    return " ".join(pattern.replace("*", part) for part in parts.split())


# Why a column does not matter. The load flow is that of a plain runpp, which optimises nothing and holds no
# reactive limit, and faults are solved without the correction factors of IEC 60909.
_LABELS = "type zone geo coords description"
_POWER_FLOW = (
    "slack_weight controllable min_p_mw max_p_mw min_q_mvar max_q_mvar min_vm_pu "
    "max_vm_pu id_q_capability_characteristic reactive_capability_curve curve_style"
)
_RATINGS = "df max_loading_percent"
_HEAT_BALANCE = (
    "alpha tdpf wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m "
    "air_temperature_degree_celsius "
    "reference_temperature_degree_celsius solar_radiation_w_per_sq_m solar_absorptivity emissivity "
    "r_theta_kelvin_per_mw mc_joule_per_m_k"
)
_TAP = "*_pos *_neutral *_side *_step_percent *_step_degree *_changer_type *_phase_shifter"
# Only a controller needs the range.
_TAPS = _each("*_min *_max", "tap tap2") + " tap_at_star_point id_characteristic_table"
_CORE = "pfe_kw i0_percent"
_PHASE_RATINGS = _each("sn_*_mva", "a b c")

_INFEED = Doubt("pandapower.induction_column")
_BY_TAP = dict.fromkeys(("tap_dependency_table", "tap_dependent_impedance"), Doubt("pandapower.tap_column"))
_IN_FLOW = Doubt("pandapower.flow_column")
_TO_EARTH = Doubt("pandapower.earth_column")
_CURRENT_SOURCE = {"current_source": Doubt(_INFEED.what, (True,))}
_WARD = "bus ps_mw qs_mvar pz_mw qz_mvar"
_RATED = "bus sn_mva p_mw scaling max_p_mw max_q_mvar"

READ = {
    "bus": Columns("buses", "vn_kv geo", "min_vm_pu max_vm_pu"),
    "bus_geodata": Columns("buses", "x y"),
    "ext_grid": Columns(
        "sources", "bus vm_pu va_degree " + _each("s_sc_*_mva rx_* x0x_* r0x0_*", "min max"), _POWER_FLOW
    ),
    "gen": Columns(
        "generators",
        f"{_RATED} vm_pu slack vn_kv xdss_pu rdss_ohm",
        f"{_POWER_FLOW} cos_phi pg_percent power_station_trafo",
    ),
    "sgen": Columns(
        "generators",
        f"{_RATED} q_mvar k",
        f"{_POWER_FLOW} rx kappa",
        dict.fromkeys(("lrc_pu", "max_ik_ka"), _INFEED)
        | {"generator_type": Doubt(_INFEED.what, ("current_source",))}
        | _CURRENT_SOURCE,
    ),
    "asymmetric_sgen": Columns(
        "generators",
        f"{_RATED} {_each('p_*_mw q_*_mvar', 'a b c')}",
        _PHASE_RATINGS,
        _CURRENT_SOURCE,
    ),
    "storage": Columns("generators", f"{_RATED} q_mvar", f"{_POWER_FLOW} soc_percent min_e_mwh max_e_mwh"),
    "line": Columns(
        "lines",
        "std_type from_bus to_bus length_km parallel type max_i_ka df "
        "r0_ohm_per_km x0_ohm_per_km c0_nf_per_km r_ohm_per_km x_ohm_per_km c_nf_per_km",
        f"{_RATINGS} {_HEAT_BALANCE} endtemp_degree",
        {
            "g_us_per_km": _IN_FLOW,
            "g0_us_per_km": _TO_EARTH,
            "temperature_degree_celsius": Doubt("pandapower.heat_column", (20,)),
        },
    ),
    "trafo": Columns(
        "transformers",
        "std_type hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent shift_degree parallel "
        "vector_group vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial rn_ohm xn_ohm "
        + f"{_CORE} {_each(_TAP, 'tap tap2')}",
        f"{_RATINGS} {_TAPS} oltc pt_percent power_station_unit "
        + _each("leakage_*_ratio_hv", "resistance reactance"),
        _BY_TAP,
    ),
    "trafo3w": Columns(
        "transformers",
        f"std_type vector_group shift_mv_degree shift_lv_degree {_CORE} {_each(_TAP, 'tap')} "
        + _each("*_bus sn_*_mva vn_*_kv vk_*_percent vkr_*_percent vk0_*_percent vkr0_*_percent", "hv mv lv"),
        f"{_RATINGS} {_TAPS}",
        _BY_TAP,
    ),
    "impedance": Columns(
        "lines",
        "from_bus to_bus sn_mva " + _each("r*_pu x*_pu", "ft tf ft0 tf0") + " gf_pu bf_pu gt_pu bt_pu",
        "",
        dict.fromkeys(_each("g*0_pu b*0_pu", "f t").split(), _TO_EARTH),
    ),
    # It is bypassed, with a warning, whatever its settings.
    "tcsc": Columns(
        "lines",
        "from_bus to_bus",
        "x_l_ohm x_cvar_ohm set_p_to_mw thyristor_firing_angle_degree controllable min_angle_degree "
        "max_angle_degree",
    ),
    "switch": Columns("devices", "bus element et type closed z_ohm", "in_ka"),
    "load": Columns(
        "customers",
        "bus p_mw q_mvar scaling type " + _each("const_*_percent", "z i z_p i_p z_q i_q"),
        f"{_POWER_FLOW} sn_mva cos_phi",
    ),
    "asymmetric_load": Columns(
        "customers", "bus scaling type " + _each("p_*_mw q_*_mvar", "a b c"), f"sn_mva {_PHASE_RATINGS}"
    ),
    "motor": Columns(
        "customers",
        "bus pn_mech_mw loading_percent efficiency_percent scaling cos_phi",
        "cos_phi_n efficiency_n_percent vn_kv rx",
        {"lrc_pu": _INFEED},
    ),
    "shunt": Columns(
        "capacitors",
        "bus p_mw q_mvar vn_kv step",
        "max_step id_characteristic_table",
        {"step_dependency_table": _IN_FLOW},
    ),
    "ward": Columns("generators", _WARD),
    "xward": Columns("generators", f"{_WARD} r_ohm x_ohm vm_pu", "slack_weight"),
}

# Tap controllers are read, and any other is warned of.
CONTROLLERS = "controller"

# Left out with a warning: they would supply, draw or switch something.
WARNED = {
    **dict.fromkeys(("svc", "ssc"), msg("pandapower.compensator_left_out")),
    "dcline": msg("pandapower.direct_current_link"),
    "protection": msg("pandapower.protection"),
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar"), msg("pandapower.converter_direct_current")),
    **dict.fromkeys(("bus_dc", "line_dc", "load_dc", "source_dc"), msg("pandapower.direct_current_grid")),
}

# Besides results and pandapower's working data, whose names start with "res_" and "_".
NO_MATTER = frozenset(
    (
        "measurement pwl_cost poly_cost group line_geodata bus_dc_geodata line_dc_geodata characteristic "
        "q_capability_curve_table q_capability_characteristic output_writer profiles loadcases substation "
        + _each("*_characteristic_table *_characteristic_spline", "trafo shunt")
    ).split()
)

# What a network holds that is no table. The first three are used.
SETTINGS = frozenset(
    (
        "f_hz",
        "std_types",
        "name",
        "sn_mva",
        "version",
        "format_version",
        "converged",
        "OPF_converged",
        "user_pf_options",
    )
)
