"""What utilities call their layers, columns and codes. All is in lower case, without accents or punctuation.

The names are those of QGIS2OpenDSS and of Esri's electric distribution model, and the plain words in English,
Spanish, Portuguese, French, German and Dutch.
"""

import re
import unicodedata
from typing import TypeVar

Key = TypeVar("Key")

# A pattern is sought in a name's words, and the first that is found decides.
DEVICE_KINDS = {
    "fuse": r"fus(e|ible|ivel|iveis)|cut ?out|cortacirc|sicherung|zekering",
    "recloser": r"reclos|reconect|religad|restaurad|reenclench",
    "sectionalizer": r"sectionali[sz]|seccionaliz",
    "breaker": r"breaker|\bcb\b|disjunt|disjonct|disyunt|leistungsschalt",
    "switch": r"switch|disconnect|isolator|seccionad|sectionneur|interrup|cuchilla|chave|schalter|schakelaar"
    r"|open ?point|\bties?\b|\blbs\b",
}
OTHER_THINGS = (
    r"\bpoles?\b|\bapoyo|support|structure|building|\broads?\b|street|parcel|boundar|\bduct|conduit|trench"
    r"|manhole|anno|label|\bbuses\b|\bnodes?\b|junction|regula|arrest|\bareas?\b"
)
LINE_LAYERS = (
    r"line|cable|conductor|wire|feeder|circuit|segment|section|\bspans?\b|servic|primary|secondary|tramo|linha|"
    r"trecho|\brede?s?\b|acometida|ramal|ligne|troncon|reseau|leitung|kabel|leiding|overhead|underground"
)
POINT_LAYERS = {
    "transformers": r"transf|trafo|xfmr|\btx\b|(secondary|distribution) ?substation|kiosk|hta ?bt|mv ?lv",
    "sources": r"source|substation|subestac|feeder|\bgrid|infeed|slack|fuente|fonte|alimentad|umspannwerk",
    "devices": "|".join([*DEVICE_KINDS.values(), "device|protec"]),
    "capacitors": r"capacit|condensa",
    "generators": r"generat|generad|gerador|\bpv\b|\bder\b|\bdg\b|solar",
    "customers": r"custom|consum|\bloads?\b|meter|service ?(point|loc)|premise|client|carga|usuario|abonad|"
    r"medidor|charge|kunde|\blast|anschluss|aansluiting",
}
LEVELS = {
    "lv": r"\b(lv|bt|ns|ls|sec|lt)\b|\blv(line|cable|load)|secondar|secundar|servic|acometida|"
    r"low ?volt|baja|baixa|basse|niedersp|laagsp",
    "mv": r"\b(mv|mt|hta|ms|hv|ht|pri)\b|\bmv(line|cable|load)|primar|"
    r"medium|\bmedia\b|moyenne|mittelsp|middensp",
}
LINE_KINDS = {
    "covered": r"covered|insulated|twisted|torsad|\babc\b|trenzad|multiplex|protegid|spacer|"
    r"[td](ri|u)plex|quadruplex|\b[dtq]px\b",
    "overhead": r"\b(oh|ohl|ol|o)\b|overhead|aere[oa]|aerien|freileit|bovengrond|\bbare\b",
    "cable": r"\b(ug|sub|u|cs)\b|underground|subterr|souterr|cable|kabel|ondergrond",
}
STATES = {
    True: r"^(open(ed)?|o|n ?o|normally open|abiert[oa]|abert[oa]|ouverte?|offen)$",
    False: r"^(closed?|c|n ?c|normally closed|cerrad[oa]|fechad[oa]|fermee?|geschlossen|gesloten)$",
}
CATEGORIES = {
    "residential": r"^r$|^res|domest|househ",
    "commercial": r"^c$|^com",
    "industrial": r"^i$|^ind",
    "rural": r"^rur|^agr|farm",
    "public": r"^pub|^gov|^gob",
}
WINDINGS = {"d": r"^(d|delta|od|4 ?d)$", "yn": r"^(y|yn|yg|wye|star|oy|estrella|estrela|grounded wye)$"}
NOT_IN_SERVICE = (
    r"propos|planned|abandon|retired|removed|decommis|out of service|"
    r"proyect|projet|retirad|desativ|hors service"
)

# Esri's domains, which QGIS2OpenDSS uses too. Voltages are between phases, in kV.
PHASE_CODES = {"1": "C", "2": "B", "3": "BC", "4": "A", "5": "CA", "6": "AB", "7": "ABC"}
LOW_VOLTAGE_CODES = {20: 0.208, 30: 0.24, 35: 0.44, 40: 0.48, 50: 0.48, 60: 0.48, 70: 0.416}
MEDIUM_VOLTAGE_CODES = {80: 2.4, 120: 4.16, 150: 7.2, 210: 12.47, 230: 13.2, 270: 13.8, 340: 24.9, 380: 34.5}
CODED_VOLTAGES = r"nomvolt|primvolt|secvolt|medvolt|nominalvol|operatingv|highsidevo|lowsidevol"

_VOLTAGE = (
    "kv voltage nomvolt operatingvoltage nominalvoltage volts volt vn un vnom unom u tension tensao "
    "spannung spanning voltagelevel"
)
_COMMON = {
    "id": "id facilityid assetid deviceid codid code codigo name nombre nome nom "
    "dssname objectid globalid gid fid",
    "kv": _VOLTAGE,
    "phases": "phases phase phasedesig phasedesignation phasing phasecode fases fase",
    "feeder": "feeder feederid feedername circuit circuitid circuito alimentador ctmt depart",
}
# For each table and column, the names to look for, best first. A name may be followed by a unit.
COLUMNS: dict[str, dict[str, str]] = {
    "lines": _COMMON
    | {
        "length_km": "length len measuredlength longitud comprimento comp longueur laenge lengte",
        "conductor": "conductor conductortype cabletype linecode stdtype wiretype "
        "condutor conducteur cable wire",
        "r1_ohm_km": "r1 r resistance",
        "x1_ohm_km": "x1 x reactance",
        "r0_ohm_km": "r0",
        "x0_ohm_km": "x0",
        "rating_a": "rating ampacity imax maxi",
        "kind": "kind linetype installation placement construction type tipo",
    },
    "transformers": _COMMON
    | {
        "hv_kv": f"hv primvolt primaryvoltage highsidevoltage hvvoltage primary pri vnhv uhv {_VOLTAGE}",
        "lv_kv": "lv secvolt secondaryvoltage lowsidevoltage lvvoltage secondary sec vnlv ulv",
        "kva": "kva ratedkva rating capacity size sn power ratedpower potencia potnom puissance leistung mva",
        "z_percent": "z impedance uk vk ucc pctz zpct",
        "vector_group": "vectorgroup vg couplage schaltgruppe",
        "hv_winding": "primconn highsideconfiguration",
        "lv_winding": "secconn lowsideconfiguration",
    },
    "sources": _COMMON
    | {
        "kv": f"medvolt {_VOLTAGE}",
        "mva_3ph": "mvasc3 mvasc scmva ssc faultlevel faultmva",
        "fault_ka": "isc3p isc3 isc ik3 icc fault faultcurrent",
        "frequency_hz": "frequency hz",
    },
    "devices": _COMMON
    | {
        "kind": "kind type devicetype devtype subtype tipo",
        "normally_open": "normalposition normalpositiona normalstatus normalstate position state status "
        "estado etat open isopen nc closed",
        "link": "link fuselink linksize linkrating fusesize elo capelo",
        "pickup_a": "pickup phasepickup mintrip",
    },
    "customers": _COMMON
    | {
        "peak_kw": "kw peak demand peakdemand maxdemand load peakload p pmax power "
        "demanda potencia puissance mw",
        "peak_kva": "kva peakkva",
        "peak_kvar": "kvar q",
        "average_kw": "kwhmonth kwhmes monthlykwh kwhyear annualkwh yearlykwh kwh energy consumption consumo",
        "category": "category class customerclass sector clase classe",
        "count": "count customers customercount ncustomers numcust",
        "transformer": "transformer transformerid trafo trafoid xfmrid",
    },
    "generators": _COMMON | {"kva": "kva ratedkva rating capacity sn kw"},
    "capacitors": _COMMON | {"kvar": "kvar totalkvar ratedkvar rating"},
}
# Columns that are read together: a conductor's metal and size, and a bank's units.
METALS = {"conductor": "phasemat conductormaterial material mat metal", "neutral": "neutmat neutralmaterial"}
SIZES = {
    "conductor": "phasesiz conductorsize size section crosssection csa seccion "
    "secao calibre bitola querschnitt",
    "neutral": "neutsiz neutralsize",
}
UNIT_RATINGS = r"(kvaphase|ratedkva|kva)[abc]"
LIFE_CYCLE = "lifecyclestatus lifecycle constructionstatus status state estado situacao etat"
KINDS_OF_FEATURE = (
    "layer table element elementtype featuretype featureclass assetgroup assettype class type kind"
)


def words(name: str) -> str:
    """A name as words in lower case: ``PriOHLine_2`` is ``pri oh line 2``."""
    plain = unicodedata.normalize("NFKD", name[:200]).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<![A-Z])(MV|LV|HV|MT|BT|OH|UG)(?=[a-z]{3})", r"\1 ", plain)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z]|[0-9])", " ", plain)
    return " ".join(re.findall(r"[a-z0-9]+", spaced.lower()))


def meaning(name: str, patterns: dict[Key, str]) -> Key | None:
    """The first key whose pattern is found in the name's words, or ``None``."""
    text = words(name)
    return next((key for key, pattern in patterns.items() if re.search(pattern, text)), None)
