import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, pairwise
from pathlib import Path

import psutil
import pytest
from support.runs import small_run, untimed

import css_decoders as cd
import lattices
from css_decoders import progress
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.experiments.running import runner
from css_decoders.experiments.running.collector import Collector
from css_decoders.experiments.scoring.planning import plan_task
from css_decoders.experiments.tasks.codes import Codes
from css_decoders.experiments.tasks.method import Method
from css_decoders.noise.family import NoiseFamily

BATCH = 16_384
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(cd.__file__).parents[1])}

# No __main__ guard, on purpose.
ENDLESS_SCRIPT = """
import css_decoders as cd, lattices
cd.compare(lattices.rotated(3), cd.BitFlip(0.1), engine="trellis", decoders=["ml", "petz"],
           shots=10**10, workers=2, store="run.db")
"""
ENDLESS_COMMAND = (
    "-m css_decoders compare --code rotated --distance 3 --p 0.1 --engine trellis "
    "--decoders ml,petz --shots 1e10 --workers 2 --store run.db --format json"
)

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def python(arguments, folder):
    """Start Python in a process group of its own, as a shell would."""
    with subprocess.Popen(
        [sys.executable, *arguments.split()],
        cwd=folder,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def stored_shots(path):
    with suppress(OSError, ValueError, IndexError):
        return cd.read_rows(path)[0].shots
    return 0


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    "stop", [{"shots": 100_000}, {"failures": 7000}, {"relative_error": 0.004}]
)
def test_the_result_does_not_depend_on_the_workers(stop, tmp_path):
    alone = small_run(**stop)
    with ThreadPoolExecutor(3) as executor:
        shared = small_run(executor=executor, workers=3, store=tmp_path / "run.db", **stop)
    assert untimed(shared.rows) == untimed(alone.rows)
    assert untimed(cd.read_rows(tmp_path / "run.db")) == untimed(alone.rows)


def test_a_point_stops_at_the_first_batch_where_every_decoder_has_met_the_target():
    ml = small_run(failures=7000).row("ml")
    assert small_run(shots=ml.shots - BATCH).row("ml").failures < 7000 <= ml.failures
    ml = small_run(relative_error=0.004).row("ml")
    earlier = small_run(shots=ml.shots - BATCH).row("ml")
    assert ml.stderr / ml.value <= 0.004 < earlier.stderr / earlier.value
    assert small_run(failures=7000, shots=100).row("ml").shots == 100


def test_a_rare_value_never_meets_a_relative_error():
    results = cd.compare(lattices.rotated(3), cd.BitFlip(1e-9), relative_error=0.5, shots=40_000)
    assert results.row("ml").shots == 40_000


def test_batches_tile_a_long_run_and_grow():
    (task,) = Codes(codes=[lattices.rotated(3)], noise=cd.BitFlip(0.1)).tasks(
        None, Method.of(engine="trellis")
    )
    spans = list(plan_task(task).batches(10**9 + 1))
    assert (spans[0], spans[-1].stop) == (range(BATCH), 10**9 + 1)
    assert all(a.stop == b.start and b.start % BATCH == 0 for a, b in pairwise(spans))
    assert len(spans) < 10**9 / BATCH / 20


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_stopped_run_leaves_no_workers_and_resumes_exactly(name, tmp_path):
    interrupt = name != "SIGKILL"
    (tmp_path / "script.py").write_text(ENDLESS_SCRIPT)
    store = tmp_path / "run.db"
    with python(ENDLESS_COMMAND if interrupt else "script.py", tmp_path) as process:
        wait_until(lambda: process.poll() is not None or stored_shots(store))
        children = psutil.Process(process.pid).children()
        assert len(children) >= 2
        if interrupt:
            os.killpg(process.pid, signal.Signals[name])
        else:
            process.kill()
        wait_until(lambda: all(map(has_ended, children)))
        printed, message = process.communicate()
    if interrupt:
        assert process.returncode == 128 + signal.Signals[name]
        rows = json.loads(printed)["rows"]
        assert all(row["partial"] for row in rows)
        assert rows[0]["value"] == pytest.approx(0.12, abs=0.01)
        assert message.endswith("Repeat the run to resume it.\n")
        assert "Traceback" not in message

    shots = stored_shots(store) + 2 * BATCH
    noise = NoiseFamily("bitflip") if interrupt else cd.BitFlip(0.1)
    options = {"engine": "trellis", "decoders": ["ml", "petz"], "shots": shots, "workers": 1}
    options["p"] = 0.1 if interrupt else None
    resumed = cd.compare(lattices.rotated(3), noise, store=store, **options)
    unbroken = cd.compare(lattices.rotated(3), noise, **options)
    assert untimed(resumed.rows) == untimed(unbroken.rows) == untimed(cd.read_rows(store))


@posix_only
def test_a_dask_run_that_loses_a_worker_gives_the_local_result(tmp_path):
    from distributed import LocalCluster

    options = {"shots": 60 * BATCH, "decoders": ["ml", "petz"]}
    with ExitStack() as stack:
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        cluster = stack.enter_context(LocalCluster(n_workers=0, **loopback))
        scheduler, address = cluster.scheduler, cluster.scheduler_address
        command = (
            f"-m dask worker {address} --host 127.0.0.1 --dashboard-address 127.0.0.1:0 "
            "--no-dashboard --no-nanny --nthreads 1 --name"
        )
        victim, _ = (stack.enter_context(python(f"{command} {n}", tmp_path)) for n in "ab")
        wait_until(lambda: len(scheduler.workers) == 2)
        state = scheduler.workers[scheduler.aliases["a"]]
        submitted_at_kill = []

        def kill_midway():
            wait_until(lambda: scheduler.n_tasks > 10 and state.processing)
            victim.kill()
            submitted_at_kill.append(scheduler.n_tasks)

        killer = threading.Thread(target=kill_midway, daemon=True)
        killer.start()
        remote = small_run(scheduler=address, **options)
        assert submitted_at_kill[0] < scheduler.n_tasks
        assert len(scheduler.workers) == 1
    assert untimed(remote.rows) == untimed(small_run(**options).rows)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [(cd.compare, {"p": [0.1, 0.2]}), (cd.threshold, {}), (cd.phase_diagram, {})],
    ids=["compare", "threshold", "phase_diagram"],
)
@pytest.mark.parametrize("batches", [1, 3])
def test_an_interrupted_call_hands_over_what_it_has(function, keywords, batches, monkeypatch):
    started, start = count(), Collector.start_batch

    def start_or_interrupt(self):
        if next(started) == batches:
            raise KeyboardInterrupt
        start(self)

    monkeypatch.setattr(Collector, "start_batch", start_or_interrupt)
    codes = [lattices.repetition(3), lattices.repetition(5)]
    with pytest.raises(KeyboardInterrupt, match="--store") as interrupt:
        function(codes, cd.BitFlip, shots=100, decoders=["ml"], workers=1, **keywords)
    results = interrupt.value.results
    assert len({(row.distance, row.p) for row in results.rows}) == batches
    assert all(row.partial for row in results.rows)
    assert "partial" in str(results).lower()


def test_very_slow_shots_are_announced(monkeypatch):
    plan = TrellisEngine.__init__

    def slow_plan(self, *args, **kwargs):
        plan(self, *args, **kwargs)
        self.cost = 120.0

    monkeypatch.setattr(TrellisEngine, "__init__", slow_plan)
    with pytest.warns(UserWarning, match="One shot will take about 2 min"):
        assert small_run(shots=20).row("ml").shots == 20


def test_a_broken_executor_is_explained():
    def fail():
        raise RuntimeError

    with ThreadPoolExecutor(1, initializer=fail) as pool, pytest.raises(OSError, match="was lost"):
        small_run(executor=pool)


def test_progress_is_shown_only_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    small_run()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    small_run()
    out, err = capsys.readouterr()
    assert not out
    assert "left" in err


def test_an_endless_run_is_refused_before_it_is_planned(monkeypatch):
    monkeypatch.setattr(runner, "plan_task", None)
    with pytest.raises(cd.UnsupportedError, match="would take about"):
        cd.compare(lattices.planar(25), cd.BitFlip(0.1), shots=10**14, workers=1)


def test_slow_planning_is_announced(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SLOW_SECONDS", 0.01)
    said = []

    def slow_plan(task):
        wait_until(lambda: said.append(capsys.readouterr().err) or "point 1" in "".join(said))
        return plan_task(task)

    monkeypatch.setattr(runner, "plan_task", slow_plan)
    small_run(shots=64)
    assert "Planning: point 1, rotated" in "".join(said)
