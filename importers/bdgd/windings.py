"""The coils of a unit between two phases, which passes no earth on."""

from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.plant import EARTH

Coil = dict[str, str | float]

# Shares of the nameplate's resistance and reactance, on the whole rating: of the primary, then of each half
# of an interlaced secondary. Both halves in series give the nameplate's impedance.
_PRIMARY, _HALF = (0.5, 0.8), (1.0, 0.4)


def between_phases(
    name: str,
    kva: float,
    percent: complex,
    primary: tuple[str, int, float],
    secondary: tuple[str, int, float],
    centre_tap: bool = False,
) -> list[Coil]:
    """Rows of ``windings``. Each side is given as hv or lv, its phases as bits, and its bus's kV.

    A secondary of one phase returns by the earth. One of two floats, unless it has a centre tap.
    """

    def coil(start: str, end: str, kv: float, shares: tuple[float, float]) -> Coil:
        ends = {"transformer": name, "core": "1", "start": start, "end": end}
        r_percent, x_percent = shares[0] * percent.real, shares[1] * percent.imag
        return {**ends, "kv": round(kv, 6), "kva": kva, "r_percent": r_percent, "x_percent": x_percent}

    high, low = ([f"{side}.{phase}" for phase in PHASE_NAMES[bits]] for side, bits, _ in (primary, secondary))
    kv, to_earth_kv, even = secondary[2], secondary[2] / 3**0.5, (0.5, 0.5)
    if centre_tap:
        halves = [coil(low[0], EARTH, to_earth_kv, _HALF), coil(EARTH, low[1], to_earth_kv, _HALF)]
        return [coil(high[0], high[1], primary[2], _PRIMARY), *halves]
    other = coil(low[0], low[1], kv, even) if low[1:] else coil(low[0], EARTH, to_earth_kv, even)
    return [coil(high[0], high[1], primary[2], even), other]
