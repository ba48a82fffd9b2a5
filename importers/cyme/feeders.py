"""From a model's records to one network for each feeder."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress

from gridrisk.errors import InputError, Problem, spelled
from gridrisk.files.importing import ImportOptions
from gridrisk.messages import figure, msg
from gridrisk.network.model import Network

from ..windings import phase_name
from .devices import add_device
from .draft import Draft, Row
from .layout import add_section
from .loads import choose_load_model
from .records import Model
from .sections import Section, other_end, read_sections
from .sources import Source, add_source, read_sources
from .tracing import Trace, conductors

_USUAL_HZ = 60
_MOST_OTHER_FEEDERS = 100


def networks(model: Model, options: ImportOptions) -> Iterator[Network]:
    """Each network in turn. One that cannot be studied is an error if it was asked for, else a warning."""
    utility = _Utility(model, options)
    chosen = {utility.trace.joined[spelled(name, utility.names, "feeder")] for name in options.feeders}
    sound, problems = [], []
    for group in (each for each in utility.sections if each in chosen or not chosen):
        lacks = "source" if not utility.sources[group] else "" if utility.has_loads(group) else "load"
        if not lacks:
            sound.append(group)
            continue
        name, remedy = utility.name(group), "Export it with its source and its loads"
        problems.append(Problem(f"Feeder {name:.80} has no {lacks}", remedy, model.place))
        model.notes.warn(msg("cyme.no_source" if lacks == "source" else "cyme.no_loads"), ids=name)
    if problems and (chosen or not sound):
        raise InputError(problems)
    return map(utility.network, sound)


class _Utility:
    """The whole model, in groups of CYME's networks that closed sections join."""

    def __init__(self, model: Model, options: ImportOptions) -> None:
        self._model = model
        sections = read_sections(model)
        self._source_at = read_sources(model, sections)
        self.trace = trace = Trace(model, sections, self._source_at)
        self._frequency_hz = _frequency_hz(model, options)
        self._defaults = options.defaults_at(self._frequency_hz)
        choose_load_model(model, sections, self._defaults.cyme.load_model)
        self.names = list(dict.fromkeys(each.network for each in sections))
        self.sections: dict[str, list[Section]] = {trace.joined[name]: [] for name in self.names}
        self.sources: dict[str, dict[str, Source]] = defaultdict(dict)
        # The open sections that another network feeds, and that end in this one.
        self._ties: dict[str, list[Section]] = defaultdict(list)
        for section in sections:
            group = trace.network_of(section) if section.in_service else trace.joined[section.network]
            self.sections[group].append(section)
            for node in section.nodes.values() if section.in_service else ():
                if self._is_foreign(section, node, group):
                    self._ties[self._group_of(node)].append(section)
                elif node in self._source_at:
                    self.sources[group][node] = self._source_at[node]
        self._on_busbar = Counter(
            key for each in self.sources.values() for key in {_busbar(source) for source in each.values()}
        )

    def has_loads(self, group: str) -> bool:
        return any(each.customers for each in self.sections[group])

    def name(self, group: str) -> str:
        """That of the network at its source."""
        members = self.trace.joined.subset(group)
        fed = [
            each.network for each in self.sections[group] if self.sources[group].keys() & each.nodes.values()
        ]
        return next((name for name in fed if name in members), group)

    def network(self, group: str) -> Network:
        sections = [each for each in self.sections[group] if each.in_service]
        nodes = [node for each in sections for node in self._own_nodes(each, group)]
        nodes += [node for tie in self._ties[group] for node in self._own_nodes(tie, group)]
        draft = Draft(self._model, self._defaults, self._frequency_hz, nodes)
        for node in dict.fromkeys(nodes):
            draft.buses[node] = {"id": node, "kv": self.trace.supply[node].kv, **self._position(node)}
        for source in self.sources[group].values():
            self._add_source(draft, source)
        for section in sections:
            near, far = self.trace.near[section], other_end(self.trace.near[section])
            ends = section.nodes[near], section.nodes[far]
            if self._is_foreign(section, ends[1], group):
                ends = ends[0], self._neighbour(draft, self._group_of(ends[1]), ends[1], ends[0])
            add_section(draft, self.trace, section, *ends)
        for section in self._ties[group]:
            self._add_tie(draft, section)
        idle = [each for each in self.sections[group] if not each.in_service]
        draft.notes.skip(msg("cyme.disconnected"), "lines", [each.id for each in idle])
        draft.notes.skip(
            msg("cyme.disconnected"), "customers", [r.name for each in idle for r in each.customers]
        )
        if len(members := sorted(self.trace.joined.subset(group))) > 1:
            draft.notes.assume(msg("cyme.joined_networks"), msg("cyme.one_network"), ids=members)
        return draft.network(self.name(group))

    def _group_of(self, node: str) -> str:
        return self.trace.joined[self.trace.owner[node]]

    def _is_foreign(self, section: Section, node: str, group: str) -> bool:
        is_far = node != section.nodes[self.trace.near[section]]
        return bool(section.open_switches) and is_far and self._group_of(node) != group

    def _own_nodes(self, section: Section, group: str) -> list[str]:
        near = section.nodes[self.trace.near[section]]
        if self.trace.network_of(section) != group:
            return [node for node in section.nodes.values() if node != near]
        tertiary = [each.text("TertiaryNodeID") for each in section.devices if each in self.trace.banks]
        nodes = [*section.nodes.values(), *(node for node in tertiary if node in self.trace.supply)]
        return [node for node in nodes if not self._is_foreign(section, node, group)]

    def _position(self, node: str) -> Row:
        """A busbar is drawn as a line, and lies at its middle."""
        record = self._model.find("Node", node, "NodeID")
        for ends in (("",), ("1", "2")):
            if record and all(record.text(f"Coord{axis}{end}") for axis in "XY" for end in ends):
                with suppress(InputError):
                    x, y = (sum(record.signed(f"Coord{axis}{end}") for end in ends) for axis in "XY")
                    return {"x": x / len(ends), "y": y / len(ends)}
                self._model.notes.warn(msg("cyme.no_position"), "buses", node)
        return {}

    def _add_source(self, draft: Draft, source: Source) -> None:
        others, label = self._on_busbar[_busbar(source)] - 1, _busbar(source)[0]
        if not others:
            add_source(draft, source)
            return
        namesakes = [key for key in self._on_busbar if key[0] == label]
        busbar = f"CYME {label:.200}" + f" ({namesakes.index(_busbar(source)) + 1})" * (len(namesakes) > 1)
        name = add_source(draft, source, busbar=busbar, other_feeders=min(others, _MOST_OTHER_FEEDERS))
        draft.notes.assume(msg("cyme.busbar", column="busbar"), busbar, "sources", name)

    def _neighbour(self, draft: Draft, group: str, node: str, beside: str) -> str:
        """The bus that stands for another network, at the voltage of its ``node``."""
        kv = self.trace.supply[node].kv
        if (key := ("neighbour", group, kv)) not in draft.known:
            bus = draft.known[key] = draft.add_bus(f"{self.name(group)} (neighbour)", kv, beside)
            if self.sources[group]:
                strength = {"mva_3ph": self._defaults.source.mva_at(kv), "frequency_hz": self._frequency_hz}
                name = draft.add("sources", bus, bus=bus, other_feeders=0, **strength)
                draft.notes.assume(msg("cyme.neighbour"), msg("cyme.unlimited_source"), "sources", name)
        return draft.known[key]

    def _add_tie(self, draft: Draft, section: Section) -> None:
        """The open switch of another network's section, as this network sees it."""
        node = section.nodes[other_end(self.trace.near[section])]
        neighbour = self._neighbour(draft, self.trace.network_of(section), node, node)
        phases = phase_name(conductors(section.phases, self.trace.supply[node]))
        add_device(
            draft,
            section,
            section.open_switches[0],
            draft.add_link(section.id, node, neighbour, phases),
            node,
        )


def _busbar(source: Source) -> tuple:
    """Feeders share a busbar if they start at one node, or have the same source equipment and impedance."""
    named = source.equipment.upper() not in ("", "DEFAULT")
    return source.equipment if named else source.node, source.kv, source.z_ohm


def _frequency_hz(model: Model, options: ImportOptions) -> float:
    """The user's, else that at which the lines' impedances are stated, else the profile's."""
    catalogues = ("LineDB", "LineUnbalancedDB", "CableDB", "ConductorDB")
    equipment = (
        each for kind in catalogues for each in model.records[kind] if each.name.upper() != "DEFAULT"
    )
    stated = Counter(each.text("Frequency").partition(".")[0] for each in equipment)
    if "frequency_hz" in options.defaults.source.model_fields_set:
        return options.defaults.source.frequency_hz
    if stated["50"] or stated["60"]:
        return 50 if stated["50"] > stated["60"] else 60
    frequency_hz = options.defaults_at(_USUAL_HZ).source.frequency_hz
    model.notes.assume(msg("cyme.frequency", column="frequency_hz"), figure(frequency_hz))
    return frequency_hz
