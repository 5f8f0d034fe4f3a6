"""The kernel cache, on a copy of the kernels in other processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import uqfast

PROGRAM = """
import logging, numpy as np
from uqfast.kernels.lanes import padded
from uqfast.kernels.moments import add_samples
logging.basicConfig(level=logging.INFO)
moments = np.zeros((1, 4))
add_samples(moments, 0, padded(np.arange(32.0)[None]), 32)
print(moments[0, 0])
"""


def run_copy(**variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", PROGRAM]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    return float(done.stdout), "compiling" in done.stderr


def test_cache_is_reused_but_never_stale_or_fatal():
    source = Path(uqfast.__file__).parent
    shutil.copytree(source, "uqfast", ignore=shutil.ignore_patterns("__pycache__"))
    assert run_copy() == (15.5, True)
    assert run_copy() == (15.5, False)

    (cached,) = Path("uqfast").rglob("*.kernel")
    cached.write_bytes(cached.read_bytes()[:500])
    assert run_copy() == (15.5, True)

    callee = Path("uqfast/kernels/lanes.py")
    callee.write_text(
        callee.read_text()
        + "\nfrom uqfast.kernels.jit import inlined\ntotal = inlined(lambda _: 0.0)\n"
    )
    assert run_copy() == (0.0, True)

    # Files where the folders should be stop even root from writing.
    shutil.rmtree(cached.parent)
    cached.parent.touch()
    nowhere = str(cached.parent.absolute())
    assert run_copy(HOME=nowhere, XDG_CACHE_HOME=nowhere) == (0.0, True)
