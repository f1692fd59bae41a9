import errno
import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCPUCodegen

import numba_kernels

STEP = "from numba_kernels.jit import step\n@step\ndef shift(x):\n    return x + {}\n"
KERNEL = """
from numba_kernels.jit import kernel
from numba_kernels.shift import shift

@kernel
def shifted(x):
    return shift(x)
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the package with one small kernel, whose step is in another file."""
    folder = tmp_path / "numba_kernels"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(numba_kernels.__file__).parent, folder, ignore=ignored)
    (folder / "shift.py").write_text(STEP.format(1))
    (folder / "shifted.py").write_text(KERNEL)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    before = forget_the_package()
    yield folder
    forget_the_package()
    sys.modules.update(before)


def forget_the_package():
    names = [name for name in sys.modules if name.startswith("numba_kernels")]
    return {name: sys.modules.pop(name) for name in names}


def fresh_run():
    """Import the kernel anew, and return its value at zero and where its code came from."""
    forget_the_package()
    kernel = importlib.import_module("numba_kernels.shifted").shifted
    return kernel(0), "cache" if kernel.stats.cache_hits else "compiler"


def test_a_change_to_a_step_in_another_file_is_noticed(package):
    assert [fresh_run(), fresh_run()] == [(1, "compiler"), (1, "cache")]
    (package / "shift.py").write_text(STEP.format(2))
    assert [fresh_run(), fresh_run()] == [(2, "compiler"), (2, "cache")]
    assert len(list(package.glob("__pycache__/*"))) == 1


def test_each_processor_keeps_its_own_code(package, monkeypatch):
    fresh_run()
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert fresh_run() == (1, "compiler")
    assert fresh_run() == (1, "cache")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:1024] + bytes(512) + data[1536:],
    ],
    ids=["empty", "truncated", "zeroed"],
)
def test_a_damaged_cache_costs_one_compilation(package, damage):
    fresh_run()
    for path in package.glob("__pycache__/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [fresh_run(), fresh_run()] == [(1, "compiler"), (1, "cache")]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS], ids=["full", "read-only"])
def test_a_cache_that_cannot_be_written_never_gives_old_code(package, monkeypatch, code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    fresh_run()
    (package / "shift.py").write_text(STEP.format(2))
    monkeypatch.setattr(os, "replace", fail)
    if code == errno.EROFS:
        monkeypatch.setattr(tempfile, "TemporaryFile", fail)
        monkeypatch.setattr(os, "makedirs", fail)
    assert [fresh_run(), fresh_run()] == [(2, "compiler")] * 2
    assert len(list(package.glob("__pycache__/*"))) == 1
