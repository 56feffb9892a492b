import os
import subprocess
import sys

import pytest

CALLER = """
from callee import factor
from headrace.river.physics.compiled import compiled

@compiled
def scaled(value):
    return factor() * value

print(scaled(1), sum(scaled.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_machine_code_is_kept_between_runs_until_a_callee_changes(tmp_path):
    def result_and_cache_hits(factor):
        callee = f"import numba\n@numba.njit\ndef factor():\n    return {factor}\n"
        (tmp_path / "callee.py").write_text(callee)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert result_and_cache_hits(2) == ["2", "0"]
    assert result_and_cache_hits(2) == ["2", "1"]
    assert result_and_cache_hits(3) == ["3", "0"]
