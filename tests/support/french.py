"""The French feeders' ``truth.json``, as a model that owes nothing to the importer."""

import json

import numpy as np
import pyproj

SOURCE_MVA, SOURCE_DEG = 250, 84


def truth(folder):
    return json.loads((folder / "truth.json").read_text("utf-8"))


def loads_kw(model):
    powers = {each["id"]: sum(p for p, _ in each["powers"]) / 1000 for each in model["loads"]}
    return {name: kw for name, kw in powers.items() if kw > 0}


def true_meetings(model):
    """Each bus with the ids of what meets there."""
    at, served = {each["id"]: set() for each in model["buses"]}, loads_kw(model)
    for each in model["lines"]:
        at[each["bus1"]].add(each["id"])
        at[each["bus2"]].add(each["id"])
    for each in model["transformers"]:
        at[each["bus_hv"]].add(f"{each['id']}.hv")
        at[each["bus_lv"]].add(f"{each['id']}.lv")
    for each in model["loads"]:
        at[each["bus"]] |= {each["id"]} & served.keys()
    at[model["sources"][0]["bus"]].add(model["sources"][0]["bus"])
    return {bus: frozenset(names) for bus, names in at.items()}


def sequence_ohm_km(params):
    """Z1 and Z0 once transposed. The neutral is earthed at the transformer only, so it carries 3·I0."""
    z = np.array(params["z_line"][0]) + 1j * np.array(params["z_line"][1])
    own, mutual = z[:3, :3].trace() / 3, (z[:3, :3].sum() - z[:3, :3].trace()) / 6
    neutral = 3 * z[3, 3] - 2 * z[:3, 3].sum() if len(z) == 4 else 0
    return own - mutual, own + 2 * mutual + neutral


def fault_currents_a(model, drawn=False):
    """At each customer: its kV, and the three-phase and earth-fault currents, by adding up impedances.

    With ``drawn``, a line is as long as its geometry, which is often longer than its stated length.
    """
    per_km = {each["id"]: np.array(sequence_ohm_km(each)) for each in model["lines_params"]}
    units = {each["id"]: each for each in model["transformers_params"]}
    source = 20**2 / SOURCE_MVA * np.exp(1j * np.radians(SOURCE_DEG))
    ohms, globe = {model["sources"][0]["bus"]: (20, np.array([source, source]))}, pyproj.Geod(ellps="WGS84")
    while len(ohms) < len(model["buses"]):
        for each in model["lines"]:
            for near, far in ((each["bus1"], each["bus2"]), (each["bus2"], each["bus1"])):
                if near in ohms and far not in ohms:
                    route = np.array(each["geometry"]["coordinates"]).T
                    km = globe.line_length(*route) / 1000 if drawn else each["length"]
                    ohms[far] = ohms[near][0], ohms[near][1] + km * per_km[each["params_id"]]
        for each in model["transformers"]:
            if each["bus_hv"] in ohms:
                z = complex(*units[each["params_id"]]["z2"])
                ohms[each["bus_lv"]] = 0.4, np.array([ohms[each["bus_hv"]][1][0] / 50**2 + z, z])
    found = {each["id"]: ohms[each["bus"]] for each in model["loads"]}
    return {
        name: (kv, kv * 1000 / 3**0.5 / abs(z1), kv * 1000 * 3**0.5 / abs(2 * z1 + z0))
        for name, (kv, (z1, z0)) in found.items()
        if name in loads_kw(model)
    }


def known_data(model, mapping, folder):
    """Add the conductors to a drafted mapping. Gives side tables with the transformers and the source."""
    with mapping.open("a") as file:
        for each in model["lines_params"]:
            z1, z0 = sequence_ohm_km(each)
            values = (
                f"r1_ohm_km = {z1.real}, x1_ohm_km = {z1.imag}, r0_ohm_km = {z0.real}, x0_ohm_km = {z0.imag}"
            )
            file.write(f"{each['id']} = {{ {values} }}\n")
    units = {
        each["id"]: (100 * each["vsc"], 100 * each["psc"] / each["sn"])
        for each in model["transformers_params"]
    }
    rows = (
        "{},{:.4f},{:.4f}\n".format(each["id"], *units[each["params_id"]]) for each in model["transformers"]
    )
    (folder / "transformers.csv").write_text("id,z_percent,r_percent\n" + "".join(rows))
    return [folder / "transformers.csv"]


ASSUMED = {"source": {"mva_3ph": SOURCE_MVA, "angle_deg": SOURCE_DEG}}
