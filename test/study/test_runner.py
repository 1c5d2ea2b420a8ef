import sys

import numpy as np
import pytest

from firepatrol.routing.planners import solve
from firepatrol.routing.search import Search
from firepatrol.study import design, workers
from firepatrol.study.claims import claims
from firepatrol.study.journal import FILE_NAME, Journal
from firepatrol.study.regions import StudyArea
from firepatrol.study.results import Results
from firepatrol.study.runner import run_study
from small_problems import patchy_grid

AREA = StudyArea("made", {"A1": patchy_grid(side=8, budget=3000.0)}, ())
DESIGN = design.Design(seeds=2, iterations=4)
RUNS = DESIGN.runs(["A1"])


def outcomes(results):
    return [results.records(run.region, run.setup)[run.seed][:2] for run in RUNS]


def lines(out):
    return (out / FILE_NAME).read_text().splitlines()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def alone(folder):
    return run_study(AREA, DESIGN, folder, workers=1)


def test_the_design_is_the_papers():
    assert len({variant.weights for variant in design.WEIGHTED}) == 18
    assert [len(less) for less in design.ABLATIONS.values()] == [5, 4]
    assert design.PERTURBED["risk", 20].weights == pytest.approx(np.array([6, 3, 2]) / 11, abs=1e-6)
    assert len(design.Design().runs_of("A1", design.BY_DENSITY)) == 30


@pytest.mark.parametrize("method", design.METHODS)
def test_a_run_is_what_the_planner_gives(alone, method):
    (route,) = solve(AREA.regions["A1"], method.lower(), Search(0, iterations=4))
    assert alone.records("A1", design.METHODS[method])[0].route == route.tolist()


def test_an_interrupted_study_makes_only_the_missing_runs(alone, tmp_path):
    def interrupt(stage, done):
        if done > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(AREA, DESIGN, tmp_path, workers=1, progress=interrupt)
    kept = lines(tmp_path)
    with open(tmp_path / FILE_NAME, "a") as journal:
        journal.write(kept[0][:50])  # the power failed in the middle of a line
    assert outcomes(run_study(AREA, DESIGN, tmp_path, workers=1)) == outcomes(alone)
    run_study(AREA, DESIGN, tmp_path, workers=1)
    assert 0 < len(kept) < len(RUNS) == len(lines(tmp_path)) - 1


def test_runs_on_other_ground_or_of_another_length_are_not_reused(alone, folder):
    same = Journal(folder / FILE_NAME, {"A1": patchy_grid(side=8, budget=3000.0)})
    assert RUNS[0] in same and RUNS[0]._replace(iterations=5) not in same
    assert RUNS[0] not in Journal(folder / FILE_NAME, {"A1": patchy_grid(side=8, budget=3001.0)})


def test_verdicts_follow_the_routes(alone, folder, tmp_path):
    (tmp_path / FILE_NAME).write_bytes((folder / FILE_NAME).read_bytes())
    journal = Journal(tmp_path / FILE_NAME, AREA.regions)
    for run in DESIGN.runs_of("A1", design.DNHRF):
        journal.add(run, journal[run]._replace(route=[0, *range(1, 55), 0]))
    verdicts = {row["Claim"]: row for row in claims(Results(AREA, DESIGN, journal)).rows}
    assert verdicts["DNHRF covers more risk than NHRF"]["Verdict"] == "holds"
    assert verdicts["IMOCPO visits more cells than DNHRF"]["Verdict"] == "does not hold"
    assert verdicts["No route exceeds the range"]["Found"].startswith("2 of")
    assert claims(alone).rows[-1]["Verdict"] == "holds"


@pytest.mark.slow
def test_two_processes_give_the_same_results(alone, tmp_path):
    assert outcomes(run_study(AREA, DESIGN, tmp_path, workers=2)) == outcomes(alone)


def local_cluster(count):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    return distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(alone, tmp_path):
    with local_cluster(2) as cluster:
        victim = cluster.workers[0].process.process
        killed = []

        def kill_one(stage, done):
            if done > 0.3 and not killed:
                victim.kill()
                killed.append(done)

        address = cluster.scheduler_address
        results = run_study(AREA, DESIGN, tmp_path, scheduler=address, progress=kill_one)
        assert killed[0] < 0.5 and not victim.is_alive()
    assert outcomes(results) == outcomes(alone)
    assert len(lines(tmp_path)) == len(RUNS)


def test_a_cluster_without_workers_or_scheduler_is_named(tmp_path, monkeypatch):
    with local_cluster(0) as cluster:
        address = cluster.scheduler_address
        monkeypatch.setattr(workers, "WORKER_WAIT_S", 0.2)
        with pytest.raises(workers.NoCluster, match="no worker"):
            run_study(AREA, DESIGN, tmp_path, scheduler=address)
    monkeypatch.setattr(workers, "CONNECT_S", 0.2)
    with pytest.raises(workers.NoCluster, match="No Dask scheduler answers"):
        run_study(AREA, DESIGN, tmp_path, scheduler=address)


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(workers.NoCluster, match=r"firepatrol\[dask\]"):
        run_study(AREA, DESIGN, tmp_path, scheduler="unused")
