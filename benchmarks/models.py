"""Trusses of any size."""

from typing import Any

import numpy as np


def braced_truss(
    bays: int, storeys: int, uncertain: int, law: Any, **analysis: Any
) -> dict[str, Any]:
    """A cantilever of cross-braced squares, with `uncertain` bars spread evenly over it."""
    nodes = np.arange((bays + 1) * (storeys + 1)).reshape(bays + 1, storeys + 1)
    near, far = nodes[:-1], nodes[1:]
    pairs = [
        (near, far),
        (far[:, :-1], far[:, 1:]),
        (near[:, :-1], far[:, 1:]),
        (near[:, 1:], far[:, :-1]),
    ]
    links = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    return {
        "model": {
            "type": "truss2d",
            "nodes": np.column_stack([nodes.ravel(), *np.indices(nodes.shape).reshape(2, -1)]),
            "elements": [[number, *link, "bar"] for number, link in enumerate(links.tolist())],
            "supports": [{"nodes": nodes[0], "fix": "all"}],
            "sections": {"bar": {"E": 2e11, "A": 1e-3}},
        },
        "loads": {"P": {"nodes": nodes[1:, -1], "fx": 2e3, "fy": -1e4}},
        "parameters": {
            "E": {
                "elements": np.linspace(0, len(links) - 1, uncertain).astype(int),
                "each": True,
                "fluctuation": law,
            }
        },
        "responses": {"tip": {"node": nodes[-1, 0], "dof": "uy"}},
        "analyses": {"a": analysis},
    }
