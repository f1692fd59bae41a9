import os
import pickle
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import pytest
from support.runs import small_run, untimed

import css_decoders as cd
from css_decoders.experiments.running import workers

ROOT = Path(cd.__file__).parents[1]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

# Without `site`, only PYTHONPATH decides which copy of the package is found.
WORKER = """
import pickle, sys
function, args = pickle.load(sys.stdin.buffer)
try:
    outcome = "set_result", function(*args)
except Exception as error:
    outcome = "set_exception", error
pickle.dump(outcome, sys.stdout.buffer)
"""

SCRIPT = """
import os
from css_decoders.experiments.running.workers import Workers

class Mine:
    def whose(self):
        return os.getpid()

with Workers(2, scheduler=None, executor=None) as workers:
    workers.expect(100)
    print(workers.submit(Mine.whose, Mine()).result() != os.getpid())
"""


class OtherMachine(Executor):
    """Makes each call in a Python that finds nothing but the given folders."""

    def __init__(self, home, *folders):
        self.home, self.path = home, os.pathsep.join(map(str, [home, *folders]))

    def submit(self, function, /, *args):
        reply = subprocess.run(
            [sys.executable, "-S", "-c", WORKER],
            input=pickle.dumps((function, args)),
            env=os.environ | {"PYTHONPATH": self.path},
            cwd=self.home,
            stdout=subprocess.PIPE,
            check=True,
        )
        future, (method, outcome) = Future(), pickle.loads(reply.stdout)
        getattr(future, method)(outcome)
        return future


@pytest.fixture
def copy(tmp_path):
    for package in ("css_decoders", "lattices", "numba_kernels"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pyc*"))
    return tmp_path


def test_a_worker_with_the_same_source_is_accepted_whatever_its_line_ends(copy):
    rules = copy / "css_decoders" / "decoding" / "rules.py"
    rules.write_text(rules.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")
    with workers.Workers(1, scheduler=None, executor=OtherMachine(copy, *sys.path)) as pool:
        assert pool.submit(abs, -1).result() == 1


@pytest.mark.parametrize("edited", ["css_decoders/decoding/rules.py", "numba_kernels/jit.py"])
def test_a_worker_with_other_source_is_refused_and_nothing_is_stored(copy, edited):
    with (copy / edited).open("a") as file:
        file.write("EDITED = True\n")
    with pytest.raises(ImportError, match=r"A worker on .* has css-decoders .* but this run has"):
        small_run(shots=100, executor=OtherMachine(copy, *sys.path), store=copy / "run.db")
    assert cd.read_rows(copy / "run.db") == []


def test_a_worker_without_the_package_or_with_an_old_one_is_named(tmp_path):
    with pytest.raises(ImportError, match="A worker has no css-decoders"):
        small_run(shots=100, executor=OtherMachine(tmp_path))
    (tmp_path / "css_decoders").mkdir()
    (tmp_path / "css_decoders" / "__init__.py").touch()
    with pytest.raises(ImportError, match="A worker has another version of css-decoders"):
        small_run(shots=100, executor=OtherMachine(tmp_path))


def test_an_executor_that_falls_silent_is_reported_once(monkeypatch):
    class Late(Executor):
        def submit(self, function, /, *args):
            return threads.submit(lambda: warned.wait(60) and function(*args))

    monkeypatch.setattr(workers, "_SILENCE_SECONDS", 0)
    warned, messages = threading.Event(), []
    monkeypatch.setattr(workers, "_warn_of_waiting", lambda m: (messages.append(m), warned.set()))
    with ThreadPoolExecutor(1) as threads:
        assert small_run(shots=100, executor=Late()).row("ml").shots == 100
    assert messages == ["No batch has come back for 0 minutes"]


def test_the_loss_of_the_last_dask_worker_is_reported_and_a_new_one_takes_over(monkeypatch):
    from distributed import Client, LocalCluster

    def scale(count):
        cluster.scale(count)
        deadline = time.monotonic() + 60
        while len(client.nthreads()) != count:
            assert time.monotonic() < deadline
            time.sleep(0.02)

    monkeypatch.setattr(workers, "_RECOUNT_SECONDS", 0)
    size = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with LocalCluster(**size, **LOOPBACK) as cluster, Client(cluster) as client:
        with workers.Workers(None, scheduler=None, executor=client) as pool:
            assert pool.capacity == 3
            scale(0)
            waiting = pool.submit(abs, -1)
            with pytest.warns(UserWarning, match="lost its last worker") as warned:
                assert pool.capacity == pool.capacity
            assert len(warned) == 1
            scale(1)
            assert waiting.result(60) == 1
        assert untimed(small_run(executor=client).rows) == untimed(small_run().rows)


def test_a_class_of_the_main_script_reaches_local_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "script.py"], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert printed.strip() == b"True"
