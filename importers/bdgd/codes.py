"""What the BDGD's codes mean, from public copies of ANEEL's domain tables for the models M10 to V11."""

import math
import re
from functools import lru_cache

from gridrisk.network.notation import PHASE_BITS


def _numbered(values: str) -> dict[str, float]:
    return {str(code): float(value) for code, value in enumerate(values.split(), start=1)}


# TTEN and TPOTAPRT by code, counting from 1.
KV = _numbered("""
    0.11 0.115 0.12 0.121 0.125 0.127 0.208 0.216 0.2165 0.22 0.23 0.231 0.24 0.254 0.38 0.4 0.44 0.48 0.5 0.6
    0.75 1 2.3 3.2 3.6 3.785 3.8 3.848 3.985 4.16 4.2 4.207 4.368 4.56 5 6 6.6 6.93 7.96 8.67
    11.4 11.9 12 12.6 12.7 13.2 13.337 13.53 13.8 13.86 14.14 14.19 14.4 14.835 15 15.2 19.053 19.919 21 21.5
    22 23 23.1 23.827 24 24.2 25 25.8 27 30 33 34.5 36 38 40 44 45 45.4 48 60
    66 69 72.5 88 88.2 92 100 120 121 123 131.6 131.63 131.635 138 145 230 345 500 750 1000
    245 550 11 11.5 13 20 68 85 440
""")
KVA = _numbered("""
    3 5 10 15 20 22.5 25 30 35 37.5 38.1 40 45 50 60 75 76.2 88 100 112.5
    114.3 120 138 150 167 175 180 200 207 225 250 276 288 300 332 333 400 414 432 500
    509 667 750 833 1000 1250 1300 1500 1750 2000 2250 2300 2400 2500 2750 2900 3000 3125 3300 3750
    4000 4200 4500 5000 6250 6500 7000 7500 7800 8000 9000 9375 9600 10000 12000 12500 13300 15000 16000 18000
    18750 20000 25000 26000 26600 28000 30000 32000 33000 33300 40000 45000 50000 60000 67000 75000 80000
    83000 85000 90000 100000 200000
""")
# TPOTRTV, in kvar.
KVAR = _numbered("""
    45 75 100 150 200 300 400 450 500 600 900 1200 1512 1800 2016 2400 3000 3600 4800 5400
    6000 7200 8400 9000 10500 14000 15000 30000 4500 10000 18000 21000 36000
""")
# What an operating voltage, a regulator's target or a tap may be.
PLAUSIBLE_PU = (0.85, 1.15)


def _kinds(**codes: str) -> dict[str, str]:
    return {code: kind for kind, listed in codes.items() for code in listed.split()}


# What the place (TINST), geometry (TCABOGEOM) and insulation (TCABOISO) each say of a line.
LINE_KINDS = {
    "TIP_INST": _kinds(
        overhead="RD_AER_URB RD_AER_RUR LD_AER_MT LD_AER_AT SE_MT SE_AT",
        cable="RD_SUBT_URB RD_SUBT_RUR RD_SUBM LD_SUB_MT LD_SUB_AT",
    ),
    "GEOM_CAB": _kinds(overhead="3 6 7 9 10", covered="1", cable="2 4 5 8"),
    "ISO_FAS_1": _kinds(overhead="3 11 12", covered="2 4 14 15 16 17", cable="1 5 6 7 8 9 10 13"),
}
OWN_PROPERTY = "PD"

# TUNI. A holder takes a blade or a link, so it is a fuse only where CAP_ELO gives a link.
DEVICE_KINDS = _kinds(
    switch="15 16 17 18 19 20 21 28 31 33 34 45 47 48 49 50",
    holder="26 57",
    fuse="22 23 24 25 27 46",
    breaker="29 30 53",
    recloser="32",
    sectionalizer="35 36",
)
RECLOSING_FUSE, NETWORK_PROTECTOR, BYPASS_SWITCH = "27", "45", "57"
SOLID_LINKS = ("LAM", "DIR")
# The built-in curve for each family of links in TCAPELFU. Those of EF and F links are not built in.
LINK_CURVES = {"K": "k", "T": "t", "H": "h", "EF": "k", "F": "k"}
INACTIVE = "DS"
OPEN, CLOSED = "A", "F"
REMOTE = ("1", "S", "SIM")
# Columns whose other codes would pass for a blank.
FLAGS = {"SIT_ATIV": ("AT", INACTIVE), "TLCD": (*REMOTE, "N", "NAO", "NÃO")}
ALL_PHASES = PHASE_BITS["ABC"]

# By the first two letters of CLAS_SUB. CP is the distributor's own use, CS a public-service concession.
_CATEGORIES = {
    "RE": "residential",
    "CO": "commercial",
    "CP": "commercial",
    "IN": "industrial",
    "RU": "rural",
    **dict.fromkeys(("PP", "SP", "IP", "CS"), "public"),
}
# A plant's registration starts with its type: these are hydro and thermal.
SYNCHRONOUS_PLANTS = ("CGH", "PCH", "UHE", "UTE")

_LINK = re.compile(r"(\d{1,3}(?:[.,]\d+)?)[ -]?(K|T|H|EF|F)")
_UNDER_ONE_AMPERE = {"04": 0.4, "05": 0.5, "08": 0.8}

# Voltages between phases that Brazilian feeders have. The last four are often given from phase to earth.
_SYSTEM_KV = (3.8, 4.16, 6.6, 11, 11.4, 11.9, 12, 15, 20, 22, 23, 23.1, 24, 25, 13.2, 13.8, 33, 34.5)


def between_phases_kv(kv: float, single_phase: bool) -> float:
    """The voltage between phases, where ``kv`` can only be a usual one's from phase to earth; else ``kv``."""
    if any(math.isclose(kv, usual, rel_tol=0.002) for usual in _SYSTEM_KV):
        return kv
    nearest = min(_SYSTEM_KV if single_phase else _SYSTEM_KV[-4:], key=lambda usual: abs(usual - kv * 3**0.5))
    return nearest if math.isclose(nearest, kv * 3**0.5, rel_tol=0.015) else kv


def category(clas_sub: str) -> str | None:
    """The customer category of a class code."""
    return _CATEGORIES.get(clas_sub[:2])


@lru_cache
def phase_bits(fas_con: str) -> int:
    """The phases in a code such as ABN, as bits; 0 if it names none."""
    return (
        sum(PHASE_BITS[phase] for phase in "ABC" if phase in fas_con) if set(fas_con) <= set("ABCNX") else 0
    )


@lru_cache
def connection(fas_con: str) -> str:
    """delta for two or three phases with no neutral, else wye."""
    return "delta" if phase_bits(fas_con).bit_count() > 1 and "N" not in fas_con else "wye"


def fuse_link(cap_elo: str) -> tuple[float, str] | None:
    """The rating in A and the family of a link such as 15K. In an H link a leading zero hides a point."""
    match = _LINK.fullmatch(cap_elo)
    if not match:
        return None
    digits, family = match.groups()
    rating_a = float(digits.replace(",", "."))
    if family == "H" and digits.isdigit() and digits.startswith("0"):
        rating_a = _UNDER_ONE_AMPERE.get(digits, 0)
    return (rating_a, family) if rating_a > 0 else None
