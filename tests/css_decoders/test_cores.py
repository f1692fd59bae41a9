import os
import sys

import pytest

from css_decoders import cores


@pytest.mark.parametrize(("platform", "most"), [("win32", 61), ("darwin", 128)])
def test_a_pool_on_windows_has_at_most_61_workers(monkeypatch, platform, most):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(sys, "platform", platform)
    assert (cores.available_cores(), cores.usable_processes(128)) == (most, most)
    assert cores.usable_processes(4) == 4
