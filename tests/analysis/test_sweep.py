import os
import pickle
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import procsim as ps
from plants import chain_of_tanks, flash_plant
from problems import draining_tank
from procsim.analysis import packing, sweeping, workers
from procsim.modeling.errors import warn
from procsim.modeling.expression import TIME


def test_a_grid_of_parameters_and_initial_values():
    m = draining_tank()
    table = ps.sweep(m, {m["k"]: [0.1, 0.2, 0.3], "h": [1, 4]}, until=2, outputs=[m["h"], "q"])
    assert table.columns.tolist() == ["k", "initial h", "h", "q", "error"] and len(table) == 6
    assert table["h"].tolist() == approx(
        ((np.sqrt(table["initial h"]) - table["k"]) ** 2).tolist(), rel=1e-5
    )
    assert table["error"].isna().all()


def test_a_failed_case_is_a_row_with_its_reason(capsys):
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == m.parameter("k", 0) * y * y)
    table = ps.sweep(
        m, pd.DataFrame({"k": [0.5, 2, np.nan, -1]}), until=1, outputs=y, progress=True
    )
    assert table["y"].tolist() == approx([2, np.nan, np.nan, 0.5], rel=1e-5, nan_ok=True)
    assert "without bound" in table["error"][1] and "not a finite number" in table["error"][2]
    assert "100%" in capsys.readouterr().err


def test_an_interrupt_keeps_the_finished_rows(monkeypatch):
    run = sweeping.Job.__call__

    def interrupted(job, case):
        if case[0] > 0.25:
            raise KeyboardInterrupt
        return run(job, case)

    monkeypatch.setattr(sweeping.Job, "__call__", interrupted)
    with pytest.warns(ps.ProcsimWarning, match="holds 2 of its 4 cases"):
        table = ps.sweep(draining_tank(), {"k": [0.1, 0.2, 0.3, 0.4]}, until=2, outputs=["h"])
    assert table["h"].tolist() == approx([1.9**2, 1.8**2], rel=1e-5)


def test_processes_give_the_rows_of_this_one():
    cases = [{"feed.flow": f"{flow} kmol/h", "drum.T": 350} for flow in (36, 38, 40)]
    options = {"until": "steady", "outputs": ["drum.P", "drum.x"]}
    here, there = (ps.sweep(flash_plant(), cases, executor=how, **options) for how in (None, 2))
    assert there["error"].isna().all()
    assert there.iloc[:, :-1].to_numpy() == approx(here.iloc[:, :-1].to_numpy(), rel=1e-8)


def test_a_long_chain_can_be_sent():
    table = ps.sweep(
        chain_of_tanks(300), {"feed.c[A]": [2]}, until=2, outputs="out.c[A]", executor=1
    )
    assert table["out.c[A]"][0] == approx(2, rel=1e-5)


def test_a_chain_longer_than_the_recursion_limit_is_sent_on_an_ordinary_stack(monkeypatch):
    monkeypatch.delattr("sys.setrecursionlimit")
    monkeypatch.delattr("threading.stack_size")
    table = ps.sweep(
        chain_of_tanks(1200), {"feed.c[A]": [2]}, until=1e-3, outputs="tank0.c[A]", executor=1
    )
    assert table["tank0.c[A]"][0] == approx(2 * (1 - np.exp(-1.2)), rel=1e-4)


def test_a_deep_expression_keeps_its_shared_nodes_and_its_keys():
    x = total = ps.Model().variable("x")
    for _ in range(50_000):
        total = total * x + TIME
    total, names = packing.unpack(packing.pack((total, {x: "x"})))
    for _ in range(50_000):
        product, time_there = total.args
        total, factor = product.args
        assert time_there is TIME and names[factor] == "x"
    assert total is factor and total.name == "x"


def test_a_unit_of_ones_own_travels_with_its_class():
    class Decay(ps.Unit):
        k = ps.Parameter("1/s", 1)
        n = ps.Variable("mol")

        def equations(self):
            yield "decay", ps.der(self.n) == -self.k * self.n

    plant = ps.Flowsheet(Decay("d", initial={"n": 1}))
    table = ps.sweep(plant, {"d.k": [2]}, until=1, outputs="d.n", executor=1)
    assert table["d.n"][0] == approx(np.exp(-2), rel=1e-4)


def sweep_with(monkeypatch, mishap, rates, executor):
    """Sweep a draining tank, where `mishap(k)` comes before each case."""

    class Job(sweeping.Job):
        def __call__(self, case):
            mishap(case[0])
            return super().__call__(case)

    monkeypatch.setattr(sweeping, "Job", Job)
    return ps.sweep(draining_tank(), {"k": rates}, until=2, outputs=["h"], executor=executor)


def test_the_cases_of_a_killed_worker_are_run_again(monkeypatch, tmp_path):
    rates, mark = np.linspace(0.1, 0.9, 400), tmp_path / "killed"

    def die_once(k):
        if k == rates[150] and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    table = sweep_with(monkeypatch, die_once, rates, 2)
    assert mark.exists() and table["error"].isna().all()
    assert table["h"].to_numpy() == approx((2 - rates) ** 2, rel=1e-5)


def test_a_case_that_always_kills_its_worker_fails_alone(monkeypatch):
    rates = np.linspace(0.1, 0.9, 200)
    with pytest.warns(ps.ProcsimWarning, match="1 case of the sweep failed") as caught:
        table = sweep_with(monkeypatch, lambda k: k == rates[70] and os._exit(1), rates, 2)
    assert len(caught) == 1 and "ended 3 times" in table["error"][70]
    assert table["h"].drop(70).to_numpy() == approx(np.delete(2 - rates, 70) ** 2, rel=1e-5)


def test_workers_that_cannot_load_the_model_are_given_up(monkeypatch):
    monkeypatch.setattr(workers, "_packed", lambda job: b"no pickle")
    with pytest.warns(ps.ProcsimWarning, match="100 cases .* No worker could load the model"):
        table = ps.sweep(draining_tank(), {"k": np.linspace(0.1, 0.9, 100)}, until=2, executor=1)
    assert table["error"].notna().all()


def test_a_model_that_cannot_be_pickled_is_refused(monkeypatch):
    lock = threading.Lock()
    with pytest.raises(ps.ModelError, match="cannot be sent to another process"):
        sweep_with(monkeypatch, lambda k: lock.locked(), [0.1], 1)


def test_threads_pickle_nothing_and_leave_the_warnings_of_others_alone(monkeypatch):
    checked = sweeping.checked

    def warning_in_two_threads(*arguments):
        other = threading.Thread(target=warn, args=["another thread's"])
        other.start()
        other.join()
        warn("the case's own")
        return checked(*arguments)

    def refuse(item):
        raise pickle.PicklingError

    monkeypatch.setattr(sweeping, "checked", warning_in_two_threads)
    monkeypatch.setattr(packing, "pack", refuse)
    with ThreadPoolExecutor(4) as pool, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = ps.sweep(draining_tank(), {"k": [0.1, 0.2]}, until=2, outputs="h", executor=pool)
    assert table["h"].tolist() == approx([1.9**2, 1.8**2], rel=1e-5)
    assert [str(warning.message) for warning in caught] == [
        "another thread's",
        "another thread's",
        "2 cases warned; the first: the case's own",
    ]


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_gives_every_row_though_a_worker_is_lost():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        address, victim = min(client.run(os.getpid).items())
        finished, lost_at = threading.Event(), []

        def stop_one():
            while not finished.is_set() and not lost_at:
                worker = cluster.scheduler.workers[address]
                if len(worker.has_what) > 1 and worker.processing:
                    os.kill(victim, 9)
                    lost_at.append(time.monotonic())
                time.sleep(0.001)

        killer = threading.Thread(target=stop_one)
        killer.start()
        try:
            rates = np.linspace(0.1, 0.9, 600)
            table = ps.sweep(draining_tank(), {"k": rates}, until=2, outputs=["h"], executor=client)
        finally:
            finished.set()
            killer.join()
    assert lost_at and table["h"].to_numpy() == approx((2 - rates) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"cases": {"K": [1]}}, "Did you mean 'k'"),
        ({"cases": {"k": 1}}, "a list of single values"),
        ({"until": None}, "how long"),
        ({"executor": "many"}, "Dask Client"),
        ({"events": [ps.Step("q", 1, at=0)]}, "not a parameter"),
    ],
)
def test_a_faulty_sweep_is_refused_at_once(arguments, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        ps.sweep(draining_tank(), **{"cases": {"k": [1]}, "until": 1, **arguments})


def test_processes_can_start_from_an_earlier_run_and_take_events():
    plant = flash_plant()
    earlier, stop = plant.simulate(600), ps.When(plant["drum.level"] > 5, stop=True)
    options = {"until": 900, "outputs": "drum.P", "start": earlier, "events": [stop]}
    table = ps.sweep(plant, {"feed.flow": [11]}, executor=1, **options)
    assert table["drum.P"][0] == approx(133812.3, rel=1e-6)


def test_a_swept_initial_value_is_not_overridden_by_start_in_silence():
    m = ps.Model()
    x = m.variable("x", initial=1)
    m.add(ps.der(x) == -x)
    with pytest.raises(ps.ModelError, match="start= sets aside"):
        ps.sweep(m, {x: [5, 50]}, until=1, start=m.simulate(1))
