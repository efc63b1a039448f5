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
from rcof.engine.work import Work, threads
from rcof.options.declaration import public, settled
from rcof.options.settings import SNR_DB, LinkOptions, Threads
from rcof.study.comparison import run_sweep
from rcof.study.link_simulation import make_link_sweep, run_link
from rcof.study.migration import migrate
from rcof.study.revisions import RESHAPING, methods_of, revision_of, source_methods
from rcof.study.saved import RESULTS_NAME, STORE_NAME, read_results, read_table
from rcof.study.scenario import Scenario, open_scenario
from rcof.study.study_file import (
    continued,
    identity,
    read_study,
    refuse_another_study,
    stored_study,
)
from rcof.study.sweep import CHECK_EVERY, make_sweep
from rcof.study.tables import json_number, to_csv
from rcof.system.activity import Progress
from rcof.system.notebook import python_progress
from rcof.system.output import output_directory

ADVICE = (
    "For less, give the study fewer trials, schemes or grid points. It can be stopped and resumed."
)


class Study(NamedTuple):
    source: Source
    resolved: dict[str, Any]  # everything that decides the results, with defaults filled in
    work: Callable[[], Work]
    run: Callable[[Runner], pd.DataFrame]
    facts: dict[str, Any]  # for plots


@public(Threads)
def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a study file, or what is left of it. Its work is kept on disk, so it can be resumed.

    Args:
        study: The path of a TOML file, whose keys are the options of `compare` or of the link.
        out: The directory for the store and for `results.csv`. It is made if need be.
        scheduler: The address of a Dask scheduler. Without one, the work runs on threads.

    Returns:
        The DataFrame that `results.csv` holds, as from `compare` or `simulate_link`.

    Examples:
        >>> import pathlib, tempfile, rcof
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = pathlib.Path(folder, "study.toml")
        ...     _ = study.write_text('source = "soft-handoff:cells=4:gamma=0.7"\\nschemes = "rcof"')
        ...     table = rcof.run_study(study, pathlib.Path(folder, "results"))
        >>> table["rate"].max().round(2).item()
        6.0
    """
    with python_progress(ADVICE) as update:
        return carry_out(*prepare(Path(study), Path(out), workers), Path(out), scheduler, update)


def prepare(path: Path, out: Path, workers: int | None) -> tuple[Study, int | None]:
    """The checked study, and how many threads to use."""
    file = read_study(path)
    is_link, stored = file.kind == "link", stored_study(out)
    options, name = continued(file, stored), file.given["source"]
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
    count = options["workers"] if workers is None else workers
    return study._replace(resolved=resolved | study.resolved), count


def carry_out(
    study: Study, workers: int | None, out: Path, scheduler: str | None, progress: Progress
) -> pd.DataFrame:
    if (out / RESULTS_NAME).exists() and not (out / STORE_NAME).exists():
        raise InputError(
            f"{out} has a {RESULTS_NAME} but no {STORE_NAME}; choose another directory"
        )
    refuse_another_study(stored_study(out), study.resolved, out)  # before anything is claimed
    with (
        cluster(scheduler) if scheduler else threads(workers) as pool,
        owning(output_directory(out) / STORE_NAME) as owner,
    ):
        _adopt(owner, study, out)
        with writing(owner) as store:
            basis = revision_of(source_methods(study.source))
            if _is_kept_whole(study, basis, store, out):
                log.warning(
                    "results are as they were stored, though %s is now read differently; to "
                    "compute them again, choose another directory",
                    study.source.name,
                )
                return read_results(out, "fer" not in read_table(out / RESULTS_NAME))
            table = study.run(
                lambda work: execute(replace(work, basis=basis), store, pool, progress)
            )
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
    return Study(scenario.source, resolved, sweep.work, partial(run_sweep, sweep), sweep.facts())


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
    run = partial(run_link, sweep, scenario=scenario)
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
