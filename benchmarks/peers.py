"""Baselines from other packages, each of which is used only where it is installed."""

import os
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from static_baselines import Baseline

from uqfast.arrays import Floats
from uqfast.structures.reduction import reduce
from uqfast.structures.system import ParametricSystem

_BATCH = 512


@cache
def _jax() -> Any:
    """On one thread, in doubles."""
    os.environ |= {"PJRT_NPROC": "1", "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false"}
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def _jax_solvers() -> dict[str, Callable[[Any, Any], Any]]:
    if not find_spec("jax"):
        return {}
    linalg = _jax().scipy.linalg
    return {
        "JAX, LU": lambda a, b: _jax().numpy.linalg.solve(a, b[..., None])[..., 0],
        "JAX, Cholesky": lambda a, b: linalg.cho_solve(linalg.cho_factor(a), b[..., None])[..., 0],
    }


def _finished(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments).block_until_ready()


def jax_solves(matrices: Floats, sides: Floats) -> dict[str, Callable[[], Any]]:
    """Compiled, with the arrays already on the device."""
    return {
        label: partial(_finished, _jax().jit(solve), *_jax().device_put((matrices, sides)))
        for label, solve in _jax_solvers().items()
    }


def jax_reduced(system: ParametricSystem) -> dict[str, Baseline]:
    """The reduced system, in its positive definite form I + Lᵀ diag(x) L with S = L Lᵀ."""
    s = reduce(system)
    values, vectors = np.linalg.eigh(s.coupling)
    root = vectors * np.sqrt(np.maximum(values, 0))
    terms = np.array([root[s.owners == i].T @ root[s.owners == i] for i in range(len(s.ranks))])

    def responses(solve: Callable[[Any, Any], Any], x: Any) -> Any:
        matrices = np.eye(len(root)) + _jax().numpy.tensordot(x, terms, 1)
        loads, outputs = x[:, s.owners] * s.loading[:, 0], x[:, s.owners] * s.observing[:, 0]
        second = (outputs @ root * solve(matrices, loads @ root)).sum(axis=1)
        return s.corner[0, 0] - loads @ s.observing[:, 0] + second

    def batched(compiled: Any, x: Floats) -> Floats:
        return np.concatenate([compiled(x[i : i + _BATCH]) for i in range(0, len(x), _BATCH)])

    return {
        f"{label}, reduced system": partial(batched, _jax().jit(partial(responses, solve)))
        for label, solve in _jax_solvers().items()
    }


def opensees_frame(tables: dict[str, Any]) -> dict[str, Baseline]:
    """The bundled frame, built once; each solve updates the moduli."""
    try:
        import openseespy.opensees as ops
    except (ImportError, RuntimeError):
        return {}
    model, loads = tables["model"], tables["loads"]
    (section,) = model["sections"].values()
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for node, *place in model["nodes"]:
        ops.node(node, *map(float, place))
    for node in model["supports"][0]["nodes"]:
        ops.fix(node, 1, 1, 1)
    ops.geomTransf("Linear", 1)
    for *ids, _ in model["elements"]:
        ops.element("elasticBeamColumn", *ids, section["A"], section["E"], section["I"], 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node in loads["lateral"]["nodes"]:
        ops.load(node, loads["lateral"]["fx"], 0.0, 0.0)
    ops.eleLoad(
        "-ele", *loads["floors"]["elements"], "-type", "-beamUniform", loads["floors"]["qy"]
    )
    for tag, parameter in enumerate(tables["parameters"].values(), 1):
        ops.parameter(tag)
        for element in parameter["elements"]:
            ops.addToParameter(tag, "element", element, "E")
    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")

    def solve(x: Floats) -> Floats:
        responses = []
        for moduli in (section["E"] * (1 + x)).tolist():
            for tag, modulus in enumerate(moduli, 1):
                ops.updateParameter(tag, modulus)
            ops.analyze(1)
            responses.append(ops.nodeDisp(tables["responses"]["U10"]["node"], 1))
        return np.array(responses)

    return {"OpenSeesPy": solve}
