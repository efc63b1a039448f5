"""`run_study`: a study file, carried out into a directory from which it can resume."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rcof.channels.opening import is_model
from rcof.channels.readers.markers import check_missing
from rcof.channels.source import Source
from rcof.core.errors import InputError, log
from rcof.core.version import __version__
from rcof.engine.cluster import cluster
from rcof.engine.execution import Runner, execute
from rcof.engine.ownership import Owner, owning
from rcof.engine.points import is_finished_on_another_basis
from rcof.engine.store import FORMAT, Store
from rcof.engine.store_files import reading, writing
from rcof.engine.work import Work, Workers, threads
from rcof.options import checks
from rcof.options.declaration import public, settled
from rcof.options.settings import SNR_DB, LinkOptions, PerUser, Threads
from rcof.study.comparison import run_sweep
from rcof.study.link_simulation import Setting, make_link_sweep, run_link
from rcof.study.migration import migrate
from rcof.study.per_user import check_sweeps, per_user_table
from rcof.study.revisions import RESHAPING, methods_of, revision_of, source_methods
from rcof.study.runs import Run, check_sweep, each, in_turn, runs_of
from rcof.study.saved import (
    RESULTS_NAME,
    STORE_NAME,
    USERS_NAME,
    directory_of,
    read_results,
    records_of,
)
from rcof.study.scenario import Scenario, open_scenario
from rcof.study.study_file import (
    StudyFile,
    continued,
    identity,
    read_study,
    refuse_another_study,
    stored_study,
)
from rcof.study.sweep import CHECK_EVERY, Sweep, make_sweep
from rcof.study.tables import json_number, to_csv
from rcof.system.activity import Progress
from rcof.system.notebook import python_progress
from rcof.system.output import output_directory, write_atomically

ADVICE = (
    "For less, give the study fewer trials, schemes or grid points. It can be stopped and resumed."
)


class Study(NamedTuple):
    source: Source
    resolved: dict[str, Any]  # everything that decides the results, with defaults filled in
    work: Callable[[], Work]
    run: Callable[[Runner], pd.DataFrame]
    facts: dict[str, Any]  # for plots
    sweep: Sweep | None = None  # of a comparison


class Prepared(NamedTuple):
    runs: list[Run]
    studies: list[Study]  # one for each
    sweep: dict[str, list[Any]]
    workers: int | None
    per_user: bool  # whether the file asks for that

    def comparisons(self) -> list[Sweep]:
        if not (sweeps := [study.sweep for study in self.studies if study.sweep]):
            raise InputError("the users' rates are those of a comparison, and this study is a link")
        return sweeps


@public(Threads, PerUser)
def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    per_user: bool = False,
) -> pd.DataFrame:
    """Run a study file, or what is left of it. Its work is kept on disk, so it can be resumed.

    Args:
        study: The path of a TOML file, whose keys are the options of `compare` or of the link.
        out: The directory for the store and for `results.csv`. It is made if need be.
        scheduler: The address of a Dask scheduler. Without one, the work runs on threads.

    Returns:
        The DataFrame that `results.csv` holds, as from `compare` or `simulate_link`. With
        `per_user`, that of `compare`, from the trials in the store.

    Examples:
        >>> import pathlib, tempfile, rcof
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = pathlib.Path(folder, "study.toml")
        ...     _ = study.write_text('source = "soft-handoff:cells=4:gamma=0.7"\\nschemes = "rcof"')
        ...     table = rcof.run_study(study, pathlib.Path(folder, "results"))
        >>> table["rate"].max().round(2).item()
        6.0
    """
    prepared = prepare(Path(study), Path(out), workers)
    if per_user := checks.truth(per_user, "per_user") or prepared.per_user:
        check_sweeps(prepared.comparisons())
    with python_progress(ADVICE) as update:
        table = carry_out(prepared, Path(out), scheduler, update)
    return users_of(table, Path(out)) if per_user else table


def users_of(table: pd.DataFrame, out: Path) -> pd.DataFrame:
    return per_user_table(table, list(records_of(table, out)))


def prepare(path: Path, out: Path, workers: int | None) -> Prepared:
    """The checked study. Each run of a sweep is a study of its own, in a directory under `out`."""
    file = read_study(path)

    def study_of(run: Run) -> Study:
        own = StudyFile(file.kind, run.options | {"source": run.channels})
        stored = stored_study(directory_of(run.values, out))
        return _study(own, path, {} if stored.get("sweep") else stored)  # which is refused later

    runs, count = runs_of(file.given["source"], file.given), file.given.get("workers")
    sweep, per_user = check_sweep(file.given.get("sweep")), file.given.get("per_user", False)
    return Prepared(
        runs, each(runs, study_of), sweep, count if workers is None else workers, per_user
    )


def _study(file: StudyFile, path: Path, stored: dict[str, Any]) -> Study:
    is_link, options, name = file.kind == "link", continued(file, stored), file.given["source"]
    origin = name if is_model(name) else path.parent / Path(name).expanduser()
    if isinstance(options["sites"], str):
        options["sites"] = path.parent / Path(options["sites"]).expanduser()
    scenario = open_scenario(origin, options, None if is_link else SNR_DB)
    source, weights = scenario.source, scenario.source.link_weights
    resolved = identity(file.kind, options) | {
        "snr_db": scenario.snr_db,
        "pilot_snr_db": source.csi.pilots and source.csi.pilots.snr_db,
        "unit_size": source.unit_size,
        "link_weights": weights and list(weights),
        "missing": str(check_missing(options["missing"])) or None,
    }
    resolved |= source.site.identity() if source.site else {}
    if isinstance(origin, Path):
        with origin.open("rb") as stream:
            resolved["source_sha256"] = hashlib.file_digest(stream, "sha256").hexdigest()
    study = _link_study(options, scenario) if is_link else _rate_study(options, scenario, stored)
    return study._replace(resolved=resolved | study.resolved)


def carry_out(
    prepared: Prepared, out: Path, scheduler: str | None, progress: Progress
) -> pd.DataFrame:
    homes = [directory_of(run.values, out) for run in prepared.runs]
    whole = {"kind": "compare", "sweep": prepared.sweep}
    resolved = {out: whole} | {
        x: own.resolved for x, own in zip(homes, prepared.studies, strict=True)
    }
    for home, own in resolved.items():  # before anything is claimed
        if (home / RESULTS_NAME).exists() and not (home / STORE_NAME).exists():
            raise InputError(
                f"{home} has a {RESULTS_NAME} but no {STORE_NAME}; choose another directory"
            )
        refuse_another_study(stored_study(home), own, home)
    with cluster(scheduler) if scheduler else threads(prepared.workers) as pool:

        def work(number: int, update: Progress) -> pd.DataFrame:
            return _carry_out_one(prepared.studies[number], homes[number], pool, update)

        if not prepared.sweep:
            table = work(0, progress)
        else:
            with owning(output_directory(out) / STORE_NAME) as owner:
                _set_meta(owner, {"study": whole})
                table = in_turn(prepared.runs, work, progress)
                _set_meta(
                    owner, {"facts": {k: x for k, x in table.attrs.items() if k != "quantiles"}}
                )
                owner.write(out / RESULTS_NAME, to_csv(table).encode())
    would_be_stale = "ci95" in table and (out / USERS_NAME).exists()
    if prepared.per_user or would_be_stale:
        write_atomically(out / USERS_NAME, to_csv(users_of(table, out)).encode())
    return table


def _set_meta(owner: Owner, values: dict[str, Any]) -> None:
    with writing(owner) as store:
        store.set_meta(values)


def _carry_out_one(study: Study, out: Path, pool: Workers, progress: Progress) -> pd.DataFrame:
    with owning(output_directory(out) / STORE_NAME) as owner:
        _adopt(owner, study, out)
        with writing(owner) as store:
            basis = revision_of(source_methods(study.source))
            is_kept = _is_kept_whole(study, basis, store, out)
            if not is_kept:
                table = study.run(
                    lambda work: execute(replace(work, basis=basis), store, pool, progress)
                )
        if is_kept:
            log.warning(
                "results are as they were stored, though %s is now read differently; to compute "
                "them again, choose another directory",
                study.source.name,
            )
            return read_results(out, study.sweep is not None)
        owner.write(out / RESULTS_NAME, to_csv(table).encode())
    return table


def _is_kept_whole(study: Study, basis: str, store: Store, out: Path) -> bool:
    """Its old records may have other users, streams or symbols than its source now has."""
    if not (RESHAPING & set(source_methods(study.source)) and (out / RESULTS_NAME).exists()):
        return False
    return is_finished_on_another_basis(replace(study.work(), basis=basis), store)


def _rate_study(options: dict[str, Any], scenario: Scenario, stored: dict[str, Any]) -> Study:
    sweep = make_sweep(scenario, options)
    if stored:  # it keeps its channels, and stops where it always would have
        sweep = sweep.sampled(stored.get("sampled", False))
        sweep = replace(sweep, check_every=stored.get("check_every", CHECK_EVERY))
    resolved: dict[str, Any] = (
        {"check_every": sweep.check_every} if sweep.check_every != CHECK_EVERY else {}
    )
    resolved |= {"sampled": True} if sweep.source.order is not None else {}
    resolved |= {
        "schemes": list(dict.fromkeys(point.scheme.text for point in sweep.points)),
        "fronthaul": list(dict.fromkeys(json_number(point.fronthaul) for point in sweep.points)),
        "trials": sweep.trials,
    }
    return Study(
        scenario.source, resolved, sweep.work, partial(run_sweep, sweep), sweep.facts(), sweep
    )


def _link_study(options: dict[str, Any], scenario: Scenario) -> Study:
    if len(scenario.snr_db) > 1 and options["code_rate"] is None:
        raise InputError(
            "a link study with several SNRs needs code_rate, so that they share a code"
        )
    bits = scenario.airtime.bits(options["fronthaul"], "fronthaul")
    designs = scenario.designs(options["scheme"], bits, options["index"])
    sweep = make_link_sweep(
        designs, settled(LinkOptions, options), scenario.source.csi.pilots is not None
    )
    methods = methods_of(scenario.recipe(options["scheme"]).scheme, link=True)
    revision = revision_of([*methods, *source_methods(scenario.source), *sweep.methods])
    sweep = replace(sweep, revision=revision)
    resolved = {"fronthaul": json_number(bits), "revision": revision}
    if designs[0].p is None:  # the link picked it for the middle SNR, which more SNRs can move
        resolved["p"] = sweep.setups[0].p
    if (modulus := sweep.setups[0].model.modulus) > 1:  # and so can the shaping
        resolved["modulus"] = modulus
    run = partial(run_link, sweep, setting=Setting.of(scenario))
    return Study(scenario.source, resolved, sweep.work, run, {})


def _adopt(owner: Owner, study: Study, out: Path) -> None:
    """Record the study in the store at once, so that it is there even if this run is killed."""

    def updated(meta: dict[str, Any]) -> dict[str, Any]:
        refuse_another_study(meta.get("study", {}), study.resolved, out)
        versions = list(dict.fromkeys([*meta.get("versions", []), __version__]))
        return {"study": study.resolved, "versions": versions, "facts": study.facts}

    with reading(owner.path) as store:
        if updated(store.meta()) == store.meta() and store.format == FORMAT:
            return
    with writing(owner) as store:
        meta = updated(store.meta())
        if store.format < FORMAT:
            migrate(store, study.work(), out / RESULTS_NAME)
        store.set_meta(meta)
