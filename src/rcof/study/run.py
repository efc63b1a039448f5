"""`run_study`: a study file, carried out into a directory from which it can resume."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rcof.channels.opening import is_model
from rcof.channels.source import Source
from rcof.core.errors import InputError, log
from rcof.core.version import __version__
from rcof.engine.cluster import cluster
from rcof.engine.execution import Finished, Progress, Runner, Work, execute
from rcof.engine.store import Store, durable_store
from rcof.engine.workers import threads
from rcof.options.defaults import FRONTHAUL, SNR_DB
from rcof.study.comparison import run_sweep
from rcof.study.link_simulation import LinkOptions, make_link_sweep, run_link
from rcof.study.scenario import Scenario, open_scenario
from rcof.study.study_file import LinkStudy, RateStudy, read_study
from rcof.study.tables import to_csv
from rcof.system.notebook import notebook_progress
from rcof.system.output import output_directory, write_atomically

STORE_NAME, RESULTS_NAME = "store.sqlite", "results.csv"

# What may grow from run to run: counts may rise, and lists may gain values.
_COUNTS, _LISTS = ("trials", "frames"), ("schemes", "snr_db", "fronthaul")
# What says how to get the same numbers, not which: the SNRs and the file's hash stand for them.
_INCIDENTAL = {"workers", "tx_power_dbm", "noise_dbm", "noise_figure_db", "bandwidth_mhz"}
# What a store of format 1 does not say, since it could be no other way.
_ADDED = {"unit_size": 1, "objective": "min", "link": 1, "drop_zero": False}


class Study(NamedTuple):
    source: Source
    resolved: dict[str, Any]  # everything that decides the results, with defaults filled in
    run: Callable[[Runner], pd.DataFrame]
    facts: dict[str, Any]  # for plots


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a study file, or what is left of it, and return the table that `out/results.csv` holds.

    `scheduler` is the address of a Dask scheduler; without one, the work runs on threads.
    """
    with notebook_progress() as update:
        return carry_out(*prepare(Path(study), Path(out), workers), Path(out), scheduler, update)


def prepare(path: Path, out: Path, workers: int | None) -> tuple[Study, int | None]:
    """The checked study, and how many threads to use."""
    file = read_study(path)
    if isinstance(file, RateStudy) and file.schemes is None:
        # The default has grown, and may again; a study that was begun keeps the one it had.
        file = file.model_copy(update={"schemes": _stored_study(out).get("schemes")})
    origin = file.source if is_model(file.source) else path.parent / Path(file.source).expanduser()
    scenario = open_scenario(origin, dict(file), SNR_DB if isinstance(file, RateStudy) else None)
    source, weights = scenario.source, scenario.source.link_weights
    resolved = file.model_dump(exclude=_INCIDENTAL) | {
        "snr_db": scenario.snr_db,
        "unit_size": source.unit_size,
        "link_weights": weights and list(weights),
    }
    if isinstance(origin, Path):
        with origin.open("rb") as stream:
            resolved["source_sha256"] = hashlib.file_digest(stream, "sha256").hexdigest()
    study = (
        _rate_study(file, scenario)
        if isinstance(file, RateStudy)
        else _link_study(file, scenario, _stored_study(out))
    )
    count = file.workers if workers is None else workers
    return study._replace(resolved=resolved | study.resolved), count


def carry_out(
    study: Study, workers: int | None, out: Path, scheduler: str | None, progress: Progress
) -> pd.DataFrame:
    if (out / RESULTS_NAME).exists() and not (out / STORE_NAME).exists():
        raise InputError(
            f"{out} has a {RESULTS_NAME} but no {STORE_NAME}; choose another directory"
        )
    with (
        cluster(scheduler) if scheduler else threads(workers) as pool,
        durable_store(output_directory(out) / STORE_NAME) as store,
    ):
        _adopt(store, study, out)

        def runner(work: Work) -> Iterator[Finished]:
            return execute(work, store, pool, progress)

        table = study.run(runner)
        write_atomically(out / RESULTS_NAME, to_csv(table).encode())
    return table


def _stored_study(out: Path) -> dict[str, Any]:
    if not (out / STORE_NAME).exists():
        return {}
    with durable_store(out / STORE_NAME) as store:
        return dict(store.meta().get("study", {}))


def _rate_study(file: RateStudy, scenario: Scenario) -> Study:
    fronthaul = FRONTHAUL if file.fronthaul is None else file.fronthaul
    sweep = scenario.sweep(file.schemes, fronthaul, file.trials, file.max_ci95)
    resolved = {
        "kind": "compare",
        "schemes": list(dict.fromkeys(point.scheme.text for point in sweep.points)),
        "fronthaul": list(dict.fromkeys(_json_number(point.fronthaul) for point in sweep.points)),
        "trials": sweep.trials,
    }
    return Study(scenario.source, resolved, partial(run_sweep, sweep), sweep.facts())


def _link_study(file: LinkStudy, scenario: Scenario, stored: dict[str, Any]) -> Study:
    if len(scenario.snr_db) > 1 and file.code_rate is None:
        raise InputError(
            "a link study with several SNRs needs code_rate, so that they share a code"
        )
    options = LinkOptions(**file.model_dump(include=set(vars(LinkOptions())), exclude_none=True))
    # A study that says nothing of this was begun in a store of format 1.
    link = stored.get("link", 1) if stored.get("kind") == "link" else 2
    bits = scenario.bits(file.fronthaul, "fronthaul")
    designs = scenario.designs(file.scheme, bits, file.index)
    sweep = make_link_sweep(designs, options)
    resolved = {"kind": "link", "fronthaul": _json_number(bits), "link": link}
    if designs[0].p is None:  # the link picked it for the middle SNR, which more SNRs can move
        resolved["p"] = sweep.setups[0].p
    run = partial(run_link, sweep, bandwidth_mhz=scenario.bandwidth_mhz)
    return Study(scenario.source, resolved | vars(options), run, {})


def _json_number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _adopt(store: Store, study: Study, out: Path) -> None:
    """Record the study in the store, unless the store holds one that this does not extend."""
    meta, resolved = store.meta(), study.resolved
    if "study" in meta and (
        differences := list(_differences(_ADDED | meta["study"], _ADDED | resolved))
    ):
        raise InputError(
            f"{out} holds a different study: {'; '.join(differences)}. Only more trials, schemes "
            "or grid points can be added; choose another directory"
        )
    versions = list(dict.fromkeys([*meta.get("versions", []), __version__]))
    if len(versions) > 1:
        log.warning("this store mixes results from rcof %s", " and ".join(versions))
    store.set_meta({"study": resolved, "versions": versions, "facts": study.facts})


def _differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    if old["kind"] != new["kind"]:
        yield f"kind was {old['kind']!r} and is now {new['kind']!r}"
        return
    both_files = "source_sha256" in old and "source_sha256" in new
    for key in dict.fromkeys([*new, *old]):
        before, now = old.get(key), new.get(key)
        if before == now or key == ("source" if both_files else "source_sha256"):
            continue
        if key == "source_sha256":
            yield f"the channel file {new['source']!r} has changed: its hash differs"
        elif key in _LISTS and isinstance(before, list) and isinstance(now, list):
            if dropped := [value for value in before if value not in now]:
                yield f"{key} no longer has {', '.join(map(str, dropped))}"
        elif key not in _COUNTS or new[key] < old[key]:
            yield f"{key} was {_shown(before)} and is now {_shown(now)}"


def _shown(value: Any) -> str:
    return "not set" if value is None else repr(value)
