"""From a path, or a model in memory, to prepared networks, whatever the format."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.errors import InputError, Problem
from gridrisk.files.formats import ModelSource, importer_for, place_of
from gridrisk.files.side import SideTables
from gridrisk.inputs.settings import SettingsSource
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.oddities import prepare_model
from gridrisk.prepare.profiles import PAPER, Profile, ProfileSource

_HOW_TO_SKIP = Problem(
    "The other feeders are sound",
    'To take just those, set invalid = "skip" under [feeders] in the assumptions file',
)


@dataclass(frozen=True)
class ImportOptions:
    """What the user chose. ``name`` renames a lone network, and ``feeders`` picks some out of many."""

    name: str | None = None
    format: str | None = None
    feeders: tuple[str, ...] = ()
    side_tables: tuple[Path, ...] = ()
    defaults: Defaults = field(default_factory=Defaults)
    profile: ProfileSource = None
    mapping: Path | None = None
    findings: Path | None = None

    def defaults_at(self, frequency_hz: float) -> Defaults:
        """``defaults`` under the profile that a network of this frequency gets."""
        return Profile.load(self.profile, _usual_profile(frequency_hz)).defaults(self.defaults)


def read_file(
    path: ModelSource,
    name: str | None = None,
    *,
    format: str | None = None,
    feeders: str | Iterable[str] = (),
    side_tables: str | Path | Iterable[str | Path] = (),
    defaults: Defaults | SettingsSource = None,
    profile: ProfileSource = None,
    mapping: str | Path | None = None,
    findings: str | Path | None = None,
) -> Iterator[Network]:
    """Each network in a file, folder or pandapower ``net``, checked and completed, with nothing stored.

    ``defaults`` is the assumptions file, or a mapping of its keys. ``profile`` is a name or a file.
    For GIS layers, ``mapping`` is the mapping file, and ``findings`` the file or folder for gaps and loops.
    """
    feeders = (feeders,) if isinstance(feeders, str) else tuple(feeders)
    sides = (side_tables,) if isinstance(side_tables, str | Path) else side_tables
    options = ImportOptions(name, format, feeders, tuple(map(Path, sides)), Defaults.load(defaults), profile)
    mapping_file, place = (None if each is None else Path(each) for each in (mapping, findings))
    return read_networks(path, replace(options, mapping=mapping_file, findings=place))


def element_ids(model: ModelSource, table: str) -> pd.Series:
    """The ids that an import gives the rows of one of a model's own tables, under that table's index."""
    importer, source = importer_for(model)
    if not hasattr(importer, "element_ids"):
        remedy = "In this format, ids are the elements' own names"
        raise InputError(Problem("The model has no indexed tables", remedy, place_of(source)))
    return importer.element_ids(source, table)


def read_networks(path: ModelSource, options: ImportOptions | None = None) -> Iterator[Network]:
    """Each network at the path, with the side tables laid over it, validated and with its gaps filled.

    The problems of all networks are raised together, after the last has been read.
    """
    options = options or ImportOptions()
    importer, source = importer_for(path, options.format)
    if options.mapping and not hasattr(importer, "draft_mapping"):
        remedy = "Leave it out, or if these are GIS layers, name their format: gis"
        raise InputError(Problem("A model in this format takes no mapping file", remedy, place_of(source)))
    defaults = _defaults_for(importer, options.defaults)
    failures: list[list[Problem]] = []
    skipping, taken = defaults.feeders.invalid == "skip", 0
    usual = getattr(importer, "PROFILE", None)
    chosen = Profile.load(options.profile, usual or PAPER)  # a bad file is refused before any other work
    read = importer.read(
        source, replace(options, defaults=chosen.defaults(options.defaults)) if usual else options
    )
    if usual != PAPER:
        read = (_with_kinds_if_read(each, options, usual) for each in read)
    for model, draft, where in _drafts(iter(read), place_of(source), options):
        try:
            network = prepare_model(_with_profile(draft, options.profile, usual), model, defaults)
        except InputError as error:
            failures.append([_placed(problem, where) for problem in error.problems])
        else:
            taken += 1
            yield network
    if not taken and not failures:
        raise InputError(
            Problem("There is no network here", "Check the path and the feeders chosen", place_of(source))
        )
    if failures and not (skipping and taken):
        problems = [problem for each in failures for problem in each]
        raise InputError(dict.fromkeys([*problems, _HOW_TO_SKIP] if taken else problems))
    for problems in failures:
        logging.getLogger("gridrisk").warning("A feeder was left out. %s", InputError(problems))


def _drafts(
    networks: Iterator[Network], place: str, options: ImportOptions
) -> Iterator[tuple[Network, Network, str]]:
    """Each network as read, then with its name and side tables, and how a message names it. Reads ahead."""
    sides = SideTables(options.side_tables, options.defaults.tables)
    network, first = next(networks, None), True
    while network is not None:
        following = next(networks, None)
        single = first and following is None
        alone = single and not options.feeders
        draft: Network = sides.over(network, alone)
        if following is None and not alone:
            draft = draft.assuming(*sides.unused())
        if single and options.name is not None:
            draft = replace(draft, name=options.name)
        yield network, draft, place if single else f"{place}, feeder {network.name}"
        network, first = following, False


def _usual_profile(frequency_hz: float) -> str:
    return "europe" if frequency_hz < 55 else "north-america"


def _profile_for(network: Network, source: ProfileSource, usual: str | None) -> Profile:
    """The one that the user chose, else the network's own, else that of its format or its frequency."""
    kept = Profile.of(network, usual or _usual_profile(network["sources"]["frequency_hz"].max()))
    return kept if source is None else Profile.load(source, kept.name)


def _with_kinds_if_read(network: Network, options: ImportOptions, usual: str | None) -> Network:
    if _profile_for(network, options.profile, usual).defaults(options.defaults).line.read_kinds:
        return network
    kept = tuple(
        each for each in network.assumptions if not (each.table == "lines" and each.concerns("kind"))
    )
    lines, sources = (
        network["lines"].assign(kind=None, rate_basis=None),
        network["sources"].assign(busbar=None),
    )
    return replace(network.with_tables(lines=lines, sources=sources), assumptions=kept)


def _with_profile(network: Network, source: ProfileSource, usual: str | None) -> Network:
    if source is None and (usual == PAPER or network["sources"]["profile"].notna().any()):
        return network
    profile = _profile_for(network, source, usual)
    chosen = [Assumption(msg("files.profile_chosen", column="profile"), profile.name)] * (source is None)
    return profile.kept_in(network).assuming(*chosen)


def _placed(problem: Problem, where: str) -> Problem:
    """A problem in rows that came from no table file names the model and the table."""
    return problem if problem.file else replace(problem, file=", ".join(filter(None, (where, problem.table))))


def _defaults_for(importer: Any, defaults: Defaults) -> Defaults:
    """Most formats leave protection out, so what they lack is added even beside what they have."""
    if defaults.protection.add != "auto" or getattr(importer, "STATES_PROTECTION", False):
        return defaults
    return defaults.model_copy(
        update={"protection": defaults.protection.model_copy(update={"add": "always"})}
    )
