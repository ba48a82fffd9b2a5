"""The end that each command, option, class and property of OpenDSS comes to: used, idle or warned of.

What is idle cannot change a fault study, for the reason given beside it. A name that a later engine brings
is warned of until it is classed here.
"""

from typing import NamedTuple

from .vocabulary import CLASSES, ENGINE_PROPERTIES, names


class Ends(NamedTuple):
    used: frozenset[str]
    idle: frozenset[str]
    warned: frozenset[str]

    def warns_of(self, name: str) -> bool:
        return name not in self.used and name not in self.idle


COMMANDS = Ends(
    used=names(
        "new edit more m ~ select batchedit enable disable open close set solve solveall reset redirect "
        "compile cd var buscoords latlongcoords setbusxy"
    ),
    idle=names(
        # They show or write results, and change nothing.
        "save show plot dump help ? get export voltages currents powers seqvoltages seqcurrents seqpowers "
        "losses phaselosses cktlosses totals classes userclasses zsc zsc10 zsc012 ysc puvoltages varvalues "
        "varnames variable vdiff summary di_plot comparecases yearlycurves visualize closedi nodediff "
        "pstcalc relcalc nodelist exportoverloads exportvviolations allpceatbus allpdeatbus totalpowers "
        "calcincmatrix calcincmatrix_o refine_buslevels calclaplacian _showcontrolqueue comhelp about "
        "alignfile cvrtloadshapes "
        # They step a solution.
        "buildy init next sample cleanup finishtimestep updatestorage zscrefresh makebuslist reprocessbuses "
        "_initsnap _solvenocontrol _solvedirect _solvepflow _samplecontrols capacity "
        # Voltages are traced from the sources and windings.
        "calcvoltagebases setkvbase setloadandgenkv "
        # They draw, or work the program. The last circuit is read even if it is then cleared.
        "addbusmarker clearbusmarkers interpolate rotate giscoords uuids top panel fileedit formedit doscmd "
        "connect disconnect newactor clone wait abort quit clear clearall //"
    ),
    warned=names(
        "allocateloads estimate reduce remove reconductor rephase makeposseq distribute obfuscate "
        "_docontrolactions"
    ),
)

OPTIONS = Ends(
    used=names(
        "type class element object mode controlmode allowduplicates voltagebases allocationfactors cfactors "
        "basefrequency defaultbasefrequency earthmodel datapath loadmult genmult numallociterations"
    ),
    idle=names(
        # How and for which moment a load flow is solved.
        "hour sec time frequency stepsize h random number tolerance maxiterations miniterations algorithm "
        "maxcontroliter %mean %stddev ldcurve %growth defaultdaily defaultyearly "
        "loadshapeclass pricesignal pricecurve harmonics neglectloady trapezoidal terminal bus "
        # Settings of commands that are idle or warned of.
        "genkw genpf capkvar addtype autobuslist ueweight lossweight ueregs lossregs keeplist reduceoption "
        "keepload zmag "
        # Meters, limits and reports.
        "normvminpu normvmaxpu emergvminpu emergvmaxpu %normal zonelock demandinterval diverbose casename "
        "overloadreport voltexceptionreport sampleenergymeters seasonrating seasonsignal linetypes log "
        "recorder tracecontrol querylog eventlogdefault showexport showreports concatenatereports "
        # Plots.
        "markercode nodewidth daisysize markswitches switchmarkercode marktransformers transmarkercode "
        "transmarkersize markcapacitors markregulators markpvsystems markstorage capmarkercode regmarkercode "
        "pvmarkercode storemarkercode capmarkersize regmarkersize pvmarkersize storemarkersize markfuses "
        "fusemarkercode fusemarkersize markreclosers reclosermarkercode reclosermarkersize markrelays "
        "relaymarkercode relaymarkersize dssvisualizationtool "
        # The program.
        "editor registryupdate processtime totaltime steptime numcpus numcores numactors activeactor cpu "
        "actorprogress parallel numanodes"
    ),
    warned=names("loadmodel year cktmodel longlinecorrection circuit"),
)

# Every property of an idle class is idle, and one warning covers all those of a class that is warned of.
KINDS = Ends(
    used=frozenset(CLASSES),
    idle=names("tshape priceshape growthshape spectrum dynamicexp monitor upfccontrol"),
    warned=names(
        "isource fault upfc indmach012 vsconverter gicsource gicline gictransformer sensor gendispatcher "
        "storagecontroller expcontrol espvlcontrol"
    ),
)

_RATES = "faultrate pctperm repair"
_SWITCHING = "switchedobj switchedterm action normal state enabled"
_MEASURING = f"monitoredobj monitoredterm delay {_SWITCHING}"
_TRIPPING = f"phasetrip groundtrip phaseinst groundinst shots recloseintervals {_MEASURING}"

# Used beside what the engine is given.
_READ = {
    "linecode": f"linetype emergamps {_RATES}",
    "linegeometry": "linetype",
    "line": f"linetype emergamps enabled {_RATES}",
    "vsource": "enabled",
    "transformer": f"enabled {_RATES}",
    "autotrans": f"enabled {_RATES}",
    "reactor": "enabled",
    "capacitor": "enabled",
    "load": "yearly daily duty numcust enabled",
    "generator": "xdp xdpp xrdp yearly daily enabled",
    "pvsystem": "enabled",
    "storage": "enabled",
    "vccs": "enabled",
    "relay": f"type phasecurve groundcurve tdphase tdground breakertime {_TRIPPING}",
    "recloser": "numfast phasefast phasedelayed groundfast grounddelayed tdphfast tdgrfast tdphdelayed "
    f"tdgrdelayed phfastpickup gndfastpickup {_TRIPPING}",
    "fuse": f"fusecurve ratedcurrent curvemultiplier {_MEASURING}",
    "swtcontrol": f"lock reset {_SWITCHING}",
    "regcontrol": "enabled",
    "capcontrol": "enabled",
    "invcontrol": "enabled",
    "energymeter": "element terminal peakcurrent enabled",
    "tcc_curve": "npts c_array t_array",
    "loadshape": "npts interval mult pmult qmult csvfile pqcsvfile sngfile dblfile action useactual",
}

# In any class: other thermal ratings, harmonics, time series and logs.
_ALWAYS_IDLE = (
    "normamps emergamps seasons ratings spectrum basefreq yearly daily duty dutystart class debugtrace "
    "eventlog ratedcurrent interruptingrating"
)
# Heating, names and direct current.
_TRANSFORMER_IDLE = (
    "thermal n m flrise hsrise normhkva emerghkva sub subname bank xrconst wdgcurrents core rdcohms"
)
# The engine's dynamics.
_INVERTER_IDLE = "%r %x userdata kvdc kp pitol safevoltage safemode dynout amplimitgain"
_IDLE = {
    # A snapshot has no time, harmonics or dynamics.
    "vsource": "scantype puzideal",
    "load": "growth vminnorm vminemerg %mean %stddev cvrcurve %seriesrl relweight puxharm xrharm",
    "generator": "dispmode forceon xd h d userdata shaftmodel shaftdata usefuel fuelkwh %fuel %reserve "
    "refuel dynout",
    "pvsystem": f"tyearly tdaily tduty {_INVERTER_IDLE}",
    "storage": "%effcharge %effdischarge %idlingkvar dispmode dischargetrigger chargetrigger timechargetrig "
    f"dynadata {_INVERTER_IDLE}",
    "invcontrol": "avgwindowlen dynreacavgwindowlen rateofchangemode lpftau risefalllimit monbusesvbase",
    "vccs": "imaxpu bp1 bp2 filter fsample rmsmode vrmstau irmstau",
    "xfmrcode": _TRANSFORMER_IDLE,
    "transformer": _TRANSFORMER_IDLE,
    "autotrans": _TRANSFORMER_IDLE,
    "reactor": "rcurve lcurve pctperm repair",
    "capacitor": "pctperm repair",
    # Each fault finds a device reset. The rest set up types of relay that get a note of their own.
    "relay": "reset overvoltcurve undervoltcurve kvbase 47%pickup 46baseamps 46%pickup 46isqt variable "
    "overtrip undertrip z1mag z1ang z0mag z0ang mphase mground doc_tiltanglelow doc_tiltanglehigh "
    "doc_tripsettinglow doc_tripsettinghigh doc_tripsettingmag doc_delayinner doc_phasecurveinner "
    "doc_phasetripinner doc_tdphaseinner doc_p1blocking",
    "recloser": "reset",
    # A snapshot waits for any delay.
    "swtcontrol": "delay",
    "capcontrol": "userdata",
    # A point that is looked up on the curve.
    "xycurve": "x y",
    # Only the peak of the active power counts, and the engine finds that from the points.
    "loadshape": "hour mean stddev pmax qmax sinterval minterval pbase qbase memorymapping interpolation",
    # What a meter adds up.
    "energymeter": "action option kvanormal kvaemerg zonelist localonly mask "
    "losses linelosses xfmrlosses seqlosses 3phaselosses vbaselosses phasevoltagereport saifi saifikw saidi "
    "caidi custinterrupts int_duration",
}
_WARNED = {
    "vsource": "sequence model",
    "reactor": "faultrate",
    "capacitor": "faultrate",
    "generator": "usermodel dynamiceq dispvalue",
    "pvsystem": "model usermodel dynamiceq controlmode amplimit",
    "storage": "model usermodel dynadll dynamiceq controlmode amplimit",
    "capcontrol": "usermodel controlsignal",
    "invcontrol": "monbus",
    "xycurve": "csvfile sngfile dblfile",
    "relay": "distreverse singlephtrip singlephlockout",
    "recloser": "singlephtrip singlephlockout",
    "energymeter": "int_rate",
}


def _properties(kind: str) -> Ends:
    used = names(f"like {_READ.get(kind, '')}") | ENGINE_PROPERTIES.get(kind, frozenset())
    return Ends(used, names(f"{_ALWAYS_IDLE} {_IDLE.get(kind, '')}") - used, names(_WARNED.get(kind, "")))


PROPERTIES = {kind: _properties(kind) for kind in CLASSES}

# The values of options and properties that leave the circuit as it is read, and so need no warning.
_HARMLESS_NUMBERS = {
    "model": (1,),
    "dispvalue": (0,),
    "year": (0, 1),
    "faultrate": (0, 0.0005),
    "int_rate": (0,),
    "amplimit": (-1,),
}
_HARMLESS_STARTS = {
    "cktmodel": ("m",),
    "loadmodel": ("p",),
    "sequence": ("p",),
    "model": ("t",),
    "controlmode": ("gfl",),
    **dict.fromkeys(("longlinecorrection", "distreverse", "singlephtrip", "singlephlockout"), ("n", "f")),
}


def is_harmless(name: str, value: str) -> bool:
    try:
        return float(value) in _HARMLESS_NUMBERS.get(name, ())
    except ValueError:
        return value.lower().startswith(_HARMLESS_STARTS.get(name, ("none",)))
