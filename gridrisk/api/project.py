"""``Project``: a database of networks and their studies."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridrisk.api import intake, running, selection, stored, uncertainty
from gridrisk.api.batch import Batch, calculator
from gridrisk.api.records import CustomerResults, StoredResults, assumption_table
from gridrisk.errors import InputError, log
from gridrisk.inputs.settings import SettingsSource
from gridrisk.network.model import Network
from gridrisk.progress import Progress
from gridrisk.risk.settings import Study
from gridrisk.store import frames, networks, rankings, results, studies
from gridrisk.store.address import Address
from gridrisk.store.database import Database
from gridrisk.uncertainty.results import Uncertainty

if TYPE_CHECKING:
    from gridrisk.calibration.calibrate import Calibration
    from gridrisk.planning.results import Comparison, Plan
    from gridrisk.risk.flow import FlowResult
    from gridrisk.risk.single import FaultResult

FilePath = str | os.PathLike[str]


class Project:
    """Networks and studies in a SQLite file or at a ``postgresql://`` URL.

    ``db`` defaults to ``$GRIDRISK_DB``, else ``gridrisk.db``; the first import creates it. A ``version`` left
    out is the network's newest, and a ``study_id`` left out is the study of it that was run last. Bad input
    raises ``InputError`` and stores nothing.
    """

    def __init__(self, db: FilePath | None = None) -> None:
        self._database = Database(Address.parse(db))

    def __repr__(self) -> str:
        return f"Project({self._database.address.shown!r})"

    def import_file(
        self,
        path: FilePath | Mapping[str, Any],
        name: str | None = None,
        *,
        format: str | None = None,
        feeders: str | Iterable[str] = (),
        side_tables: str | Path | Iterable[str | Path] = (),
        defaults: SettingsSource = None,
        profile: FilePath | None = None,
        mapping: str | Path | None = None,
        findings: str | Path | None = None,
        progress: Progress = None,
    ) -> pd.DataFrame:
        """Store each network of a file, folder or pandapower ``net``. Returns their rows of ``networks``."""
        from gridrisk.files.importing import read_file

        found = read_file(
            path,
            name,
            format=format,
            feeders=feeders,
            side_tables=side_tables,
            defaults=defaults,
            profile=profile,
            mapping=mapping,
            findings=findings,
        )
        origin = Path(path).resolve().name if isinstance(path, str | os.PathLike) else "Python"
        return intake.store_all(self._database, found, origin, progress)

    def add(self, network: Network, origin: str = "Python") -> int:
        """Check a network, fill its gaps and store it as a new version, whose number is returned."""
        if not isinstance(network, Network):
            raise InputError("add takes a gridrisk Network. Give a file or a pandapower net to import_file")
        return intake.add(self._database, network, origin)

    def networks(self, name: str | None = None) -> pd.DataFrame:
        """A row for each stored version of every network, or of one."""
        return self._listing(networks, name)

    def studies(self, name: str | None = None) -> pd.DataFrame:
        """A row for each stored study of every network, or of one, oldest first."""
        return self._listing(studies, name)

    def network(self, name: str, version: int | None = None) -> Network:
        """A network as it was stored: ``network["lines"]`` is its table of lines."""
        return stored.network(self._database, name, version)

    def assumptions(
        self, name: str, *, version: int | None = None, study_id: int | None = None
    ) -> pd.DataFrame:
        """What a version's import and its last study assumed or left out; or a given study and its import."""
        with self._database.reading() as connection:
            found, entries = studies.choose(connection, name, version, study_id)
            in_study = results.assumptions(connection, entries[-1].id) if entries else ()
            return assumption_table(networks.assumptions(connection, found), in_study)

    def delete(self, name: str, *, version: int | None = None, study_id: int | None = None) -> None:
        """Delete a study, a version with its studies, or with neither given, all that has this name."""
        with self._database.writing() as connection:
            studies.delete(connection, name, version, study_id)

    def run(
        self,
        name: str,
        study: Study | SettingsSource = None,
        *,
        version: int | None = None,
        repeat: int | None = None,
        progress: Progress = None,
        **settings: Any,
    ) -> StoredResults:
        """Run a study and store it.

        ``study`` is a study file or a mapping of its keys. Instead, ``repeat`` is the id of a stored study,
        whose settings and network version are used again. ``settings`` change keys, as in ``seed=7``.
        """
        return running.run(self._database, name, study, version, repeat, settings, progress)

    def run_all(
        self,
        study: Study | SettingsSource = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        force: bool = False,
        progress: Progress = None,
        **settings: Any,
    ) -> pd.DataFrame:
        """Run every network: here, on local ``workers``, or on the Dask cluster at ``scheduler``.

        Unless forced, a network is skipped if its latest study had the same tables, settings and
        code. Returns a row for each, with ``status`` done, skipped or failed, and as ``message`` its
        warnings or why it failed.
        """
        calculate = calculator(workers, scheduler)
        request, given = running.with_settings(study, settings), running.given_keys(study, settings)
        return Batch(self._database, request, force, progress, given).run(calculate)

    def results(self, name: str, study_id: int | None = None) -> StoredResults:
        """Everything that a study gave."""
        return stored.study_results(self._database, name, study_id)

    def summary(self, name: str, study_id: int | None = None) -> dict[str, float]:
        """A feeder's yearly totals and indices."""
        with stored.study(self._database, name, study_id) as (connection, entry):
            return results.summary(connection, entry.id)

    def uncertainty(
        self, name: str, study_id: int | None = None, *, progress: Progress = None
    ) -> Uncertainty:
        """A study's 10 to 90% ranges and the inputs behind them, found once and then stored with it."""
        return uncertainty.of_study(self._database, name, study_id, progress)

    def stored_uncertainty(self, name: str, study_id: int | None = None) -> Uncertainty | None:
        """The same if it has been found already, or else None."""
        return uncertainty.known(self._database, name, study_id)

    def customers(
        self,
        name: str,
        study_id: int | None = None,
        *,
        where: str | Iterable[str] = (),
        sort: str = "total_cost",
        limit: int | None = None,
    ) -> pd.DataFrame:
        """A row for each customer, worst first. ``where`` holds conditions such as ``"total_cost>100"``."""
        return selection.select(
            self._table(name, study_id, "customers").drop(columns="point"), where, sort, limit
        )

    def customer(self, name: str, customer: str, study_id: int | None = None) -> CustomerResults:
        """One customer's indices, their split by cause, and its magnitude-duration tables."""
        with stored.study(self._database, name, study_id) as (connection, entry):
            indices = results.customer(connection, entry, str(customer))
            histograms = results.histograms(connection, entry.id, indices.pop("point"))
            return CustomerResults.of(
                indices, results.table(connection, entry.id, "causes", indices["id"]), histograms
            )

    def causes(
        self, name: str, study_id: int | None = None, *, customer: str | None = None, limit: int | None = None
    ) -> pd.DataFrame:
        """A row for each branch and cause, with its ``share`` of the feeder's or customer's cost."""
        if customer is None:
            return selection.by_cost(self._table(name, study_id, "branches"), limit)
        with stored.study(self._database, name, study_id) as (connection, entry):
            customer_id = results.customer(connection, entry, str(customer))["id"]
            network, study = networks.load(connection, entry.network), results.settings(connection, entry.id)
            beside = list(stored.neighbours(connection, entry.id).values())
        from gridrisk.risk.attribution import vulnerability

        return selection.by_cost(vulnerability(network, study, customer_id, beside), limit)

    def coordination(
        self, name: str, study_id: int | None = None, *, limit: int | None = None
    ) -> pd.DataFrame:
        """Where faults open a device above the nearest one, or none, costliest first."""
        return selection.top(self._table(name, study_id, "coordination"), "cost", limit)

    def fault(
        self,
        name: str,
        *,
        line: str | None = None,
        at: float = 0.5,
        bus: str | None = None,
        type: str = "3ph",
        phases: str | None = None,
        ohms: float = 0.0,
        earth_ohms: float = 0.0,
        version: int | None = None,
        loading: str = "none",
    ) -> "FaultResult":
        """Solve one fault, at a bus or at a fraction of a line counted from its ``from_bus``."""
        network = self.network(name, version)
        from gridrisk.risk.single import solve_fault

        return solve_fault(
            network,
            loading,
            line=line,
            at=at,
            bus=bus,
            type=type,
            phases=phases,
            ohms=ohms,
            earth_ohms=earth_ohms,
        )

    def flow(self, name: str, *, loading: str = "peak", version: int | None = None) -> "FlowResult":
        """Solve the unbalanced load flow, with ``loading`` none, average or peak."""
        network = self.network(name, version)
        from gridrisk.risk.flow import load_flow

        return load_flow(network, loading)

    def feeders(self, sort: str = "total_cost", limit: int | None = None) -> pd.DataFrame:
        """A row for each network that has a study, worst first: the view ``feeder_summary``."""
        return self._ranked("feeder_summary", sort, limit)

    def worst_customers(self, sort: str = "total_cost", limit: int | None = 100) -> pd.DataFrame:
        """The worst-served customers of all networks: the top of the view ``customer_risk``."""
        return self._ranked("customer_risk", sort, limit)

    def report(
        self,
        name: str | None,
        path: FilePath,
        *,
        language: str = "en",
        scenarios: Iterable[SettingsSource] = (),
        budget: float | None = None,
        prices: SettingsSource = None,
        study_id: int | None = None,
        progress: Progress = None,
    ) -> Path:
        """Write a study's report as .html, .xlsx or .geojson; with no ``name``, the whole utility's.

        It includes what ``compare`` gives for each of ``scenarios``, and the ``plan`` for a ``budget``.
        """
        from gridrisk.api import reporting

        listed: list[Any] = (
            [scenarios] if isinstance(scenarios, str | os.PathLike | Mapping) else [*scenarios]
        )
        if name is not None:
            wanted = listed, budget, prices, study_id
            return reporting.write_feeder(self._database, name, Path(path), language, *wanted, progress)
        if listed or (budget, prices, study_id) != (None, None, None):
            raise InputError("A study id, scenarios, a budget and prices are for one feeder. Name a network")
        return reporting.write_utility(self._database, Path(path), language)

    def calibrate(
        self,
        name: str,
        study: Study | SettingsSource = None,
        *,
        periods: str | Iterable[str] = (),
        shrinkage: float | None = None,
        fit: bool = True,
        version: int | None = None,
        force: bool = False,
        keep_major_days: bool = False,
    ) -> "Calibration":
        """Set predicted beside recorded interruptions and sags; with ``fit``, store a fitted version.

        A fit that is further from the records than no fit is stored only with ``force``.
        """
        settings = running.with_settings(study, {})
        if not fit and (shrinkage is not None or force):
            raise InputError(
                f"--{'force' if force else 'shrinkage'} belongs to a fit. Leave out either it or --compare"
            )
        periods = [periods] if isinstance(periods, str) else [str(each) for each in periods]
        from gridrisk.api import calibrating

        if not fit:
            return calibrating.compare(self._database, name, version, settings, periods, keep_major_days)
        return calibrating.fit(
            self._database, name, version, settings, periods, shrinkage, keep_major_days, force
        )

    def compare(
        self,
        name: str,
        scenario: SettingsSource,
        *,
        prices: SettingsSource = None,
        study_id: int | None = None,
        progress: Progress = None,
    ) -> "Comparison":
        """A scenario file, or a mapping of its keys, beside a study's base case on the same faults."""
        return self.compare_all(name, [scenario], prices=prices, study_id=study_id, progress=progress)[0]

    def compare_all(
        self,
        name: str,
        scenarios: Iterable[SettingsSource],
        *,
        prices: SettingsSource = None,
        study_id: int | None = None,
        progress: Progress = None,
    ) -> list["Comparison"]:
        """``compare`` for several scenarios, with the base case worked out once."""
        from gridrisk.api import planning

        return planning.compare(self._database, name, scenarios, prices, study_id, progress)

    def plan(
        self,
        name: str,
        budget: float,
        *,
        prices: SettingsSource = None,
        study_id: int | None = None,
        path: FilePath | None = None,
        progress: Progress = None,
    ) -> "Plan":
        """The measures with the greatest net present value within a budget; ``path`` gets their scenario."""
        from gridrisk.api import planning

        return planning.plan(
            self._database, name, budget, prices, study_id, Path(path) if path else None, progress
        )

    def _listing(self, kept: ModuleType, name: str | None) -> pd.DataFrame:
        if name is None and not self._database.exists():
            return frames.as_frame([], kept.LISTING_COLUMNS)
        with self._database.reading() as connection:
            return kept.listing(connection, name)

    def _table(self, name: str, study_id: int | None, table: str) -> pd.DataFrame:
        with stored.study(self._database, name, study_id) as (connection, entry):
            return results.table(connection, entry.id, table)

    def _ranked(self, view: str, sort: str, limit: int | None) -> pd.DataFrame:
        with self._database.reading() as connection:
            for caveat in rankings.caveats(connection):
                log.warning(caveat)
            return rankings.ranked(connection, view, sort, limit)
