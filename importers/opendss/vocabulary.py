"""The classes and properties that define a circuit. Nothing outside these lists reaches the engine."""


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IMPEDANCE = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units basefreq normamps"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius normamps"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_REACTANCES = "xhl xht xlt x12 x13 x23 xscarray"
_WINDINGS = (
    "phases windings wdg conn kv kva tap %r conns kvs kvas taps %rs %loadloss maxtap mintap numtaps "
    f"%noloadloss %imag ppm_antifloat {_REACTANCES}"
)
_UNIT = "phases bus1 kv conn kva pf kvar vminpu vmaxpu"
_INVERTER = (
    "%cutin %cutout effcurve varfollowinverter kvarmax kvarmaxabs wattpriority pfpriority %pminnovars "
    f"%pminkvarmax balanced limitcurrent {_UNIT}"
)

# What the engine is given, by class.
ENGINE_PROPERTIES = {
    "linecode": names(f"nphases kron neutral {_IMPEDANCE}"),
    "wiredata": names(_WIRE),
    "cndata": names(f"k diastrand gmrstrand rstrand {_CABLE}"),
    "tsdata": names(f"diashield tapelayer tapelap {_CABLE}"),
    "linespacing": names("nconds nphases x h units"),
    "linegeometry": names(
        "nconds nphases cond wire x h units reduce spacing wires cncable tscable cncables tscables normamps"
    ),
    "xfmrcode": names(f"rneut xneut {_WINDINGS}"),
    "vsource": names(
        "bus1 bus2 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 "
        "z1 z0 z2 puz1 puz0 puz2 basemva basefreq"
    ),
    "line": names(
        f"bus1 bus2 linecode length phases switch geometry spacing wires cncables tscables earthmodel "
        f"{_IMPEDANCE}"
    ),
    "transformer": names(f"bus buses rneut xneut xfmrcode leadlag {_WINDINGS}"),
    "autotrans": names(f"bus buses xhx xxt leadlag {_WINDINGS}"),
    "reactor": names("bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z lmh"),
    "capacitor": names("bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states"),
    "load": names(
        "kw xfkva allocationfactor kwh kwhdays cfactor model status cvrwatts cvrvars zipv vlowpu rneut xneut "
        f"{_UNIT}"
    ),
    "generator": names(f"kw mva model status vpu maxkvar minkvar pvfactor balanced {_UNIT}"),
    "pvsystem": names(f"irradiance pmpp %pmpp temperature p-tcurve {_INVERTER}"),
    "storage": names(
        "kw kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge %charge %idlingkw "
        f"{_INVERTER}"
    ),
    "vccs": names("bus1 phases prated vrated ppct"),
    "xycurve": names("npts points xarray yarray xshift yshift xscale yscale"),
    "regcontrol": names(
        "transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband revr revx "
        "tapdelay maxtapchange inversetime tapwinding vlimit ptphase revthreshold revdelay revneutral "
        "remoteptratio tapnum ldc_z rev_z cogen reset"
    ),
    "capcontrol": names(
        "element terminal capacitor type ptratio ctratio onsetting offsetting delay voltoverride vmax vmin "
        "delayoff deadtime ctphase ptphase vbus pctminkvar reset"
    ),
    "invcontrol": names(
        "derlist pvsystemlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref voltwatt_curve "
        "dbvmin dbvmax argralowv argrahiv deltaq_factor deltap_factor voltagechangetolerance "
        "varchangetolerance activepchangetolerance voltwattyaxis refreactivepower vv_refreactivepower "
        "monvoltagecalc voltwattch_curve wattpf_curve wattvar_curve vsetpoint controlmodel"
    ),
}

# Classes whose elements matter only where another element names them.
CATALOGUES = names("linecode wiredata cndata tsdata linespacing linegeometry xfmrcode xycurve")
REFERENCES = names("linecode geometry spacing wire wires cncable cncables tscable tscables xfmrcode like")
GENERATING = ("generator", "pvsystem", "storage", "vccs")
# The controls that a load flow moves.
STEPPING = ("regcontrol", "capcontrol", "invcontrol")

# Read here and kept from the engine, in which a control can act while the model loads.
CONTROLS = ("relay", "recloser", "fuse", "swtcontrol")
CLASSES = (*ENGINE_PROPERTIES, *CONTROLS, "tcc_curve", "loadshape", "energymeter")

# Properties that are read as numbers where the script states them.
STATED = names(
    "faultrate pctperm repair numcust kwh kwhdays model xdpp xdp monitoredterm switchedterm numfast "
    "phasetrip groundtrip phaseinst groundinst tdphase tdground tdphfast tdgrfast tdphdelayed tdgrdelayed "
    "shots delay breakertime ratedcurrent curvemultiplier phfastpickup gndfastpickup xrdp"
)

# Arrays of numbers, which may be given as (file=name).
NUMBER_ARRAYS = names("c_array t_array kvs kvas taps %rs xscarray x h points xarray yarray")

# What later releases of OpenDSS call the protection settings.
RENAMED = {
    "recloser": {
        "phfastcurve": "phasefast",
        "phslowcurve": "phasedelayed",
        "gndfastcurve": "groundfast",
        "gndslowcurve": "grounddelayed",
        "phslowpickup": "phasetrip",
        "gndslowpickup": "groundtrip",
        "phinst": "phaseinst",
        "gndinst": "groundinst",
        "tdphslow": "tdphdelayed",
        "tdgndfast": "tdgrfast",
        "tdgndslow": "tdgrdelayed",
        "mechanicaldelay": "delay",
        "resettime": "reset",
    },
    "relay": {
        "phcurve": "phasecurve",
        "oc_gndcurve": "groundcurve",
        "phpickup": "phasetrip",
        "oc_gndpickup": "groundtrip",
        "phinst": "phaseinst",
        "oc_gndinst": "groundinst",
        "oc_tdgnd": "tdground",
        "definitetimedelay": "delay",
        "mechanicaldelay": "breakertime",
        "resettime": "reset",
    },
}

# The properties that those releases add.
_NAMEPLATE = "ratedcurrent interruptingrating"
ADDED = {
    "fuse": names("curvemultiplier interruptingrating"),
    "recloser": names(f"phfastpickup gndfastpickup singlephtrip singlephlockout {_NAMEPLATE}"),
    "relay": names(f"singlephtrip singlephlockout {_NAMEPLATE}"),
    "swtcontrol": names(_NAMEPLATE),
}
