"""Expectations and densities of the members of a family."""

from functools import partial

import numpy as np

from uqfast.arrays import Floats
from uqfast.errors import InputError
from uqfast.uncertainty.maxent.family import Densities
from uqfast.uncertainty.maxent.functions import Function
from uqfast.uncertainty.maxent.mesh import LogIntegrands, Mesh

_AT_ONCE = 200
_MAY_OVERFLOW = 1e-13
_SCANNED_PANELS = 1000


class Expectation:
    """E[g] under some members, on a mesh that suits g and every one of them."""

    def __init__(self, densities: Densities, function: Function, members: Floats) -> None:
        self._forms, self._function = densities.forms, function
        forms, axis = densities.forms, densities.forms.axis
        # Without a panel beyond a far break, nothing would show that the mesh is too short.
        breaks = axis.inner_positions(list(function.breaks))
        step = np.diff(densities.mesh.edges).min()
        mesh = densities.mesh.with_edges(np.concatenate([breaks - step, breaks, breaks + step]))
        if function.is_opaque:  # It names no breaks, so a fine scan must find its narrow features.
            integrands = partial(self._integrands, members[:: len(members) // 4 + 1])
            fine = mesh.split(pieces=_SCANNED_PANELS // len(mesh.edges) + 1)
            if scanned := fine.adapted(integrands, 10 * forms.tolerance(members)):
                mesh = scanned.pruned(integrands, forms.tolerance(members), mesh.edges)
        groups = -(-len(members) // _AT_ONCE)
        for first in range(groups):
            integrands = partial(self._integrands, members[first::groups])
            finer = mesh.adapted(integrands, 10 * forms.tolerance(members))
            self.is_finite = finer is not None and not self._overflows(finer, integrands)
            if not self.is_finite:
                break
            mesh = finer or mesh
        self.table = forms.table(mesh)
        self.values = self._values(mesh.nodes)

    def _values(self, s: Floats) -> Floats:
        axis = self._forms.axis
        with np.errstate(all="ignore"):
            points = axis.points(s)
            found = self._function(points, axis)
        for x in points.x[np.isnan(found) & (points.x > axis.lower) & (points.x < axis.upper)][:1]:
            name = self._function.name
            raise InputError(f"{name} is not defined at x = {x:.6g}, within the support")
        return np.nan_to_num(found)

    def _integrands(self, members: Floats, s: Floats) -> Floats:
        logs = self._forms.log_densities(members)(s)
        with np.errstate(divide="ignore"):
            return np.hstack([logs, logs + np.log(np.abs(self._values(s)))[:, None]])

    def _overflows(self, mesh: Mesh, integrands: LogIntegrands) -> bool:
        """Whether the integral reaches where the function is too large for a float."""
        is_held = np.abs(self._values(mesh.nodes)) == np.finfo(float).max
        logs = integrands(mesh.nodes)
        return bool((logs[is_held] > logs.max(axis=0) + np.log(_MAY_OVERFLOW)).any())

    def __call__(self, multipliers: Floats) -> Floats:
        return self.table.expectations(multipliers, self.values[:, None])[0][:, 0]


def coefficients(densities: Densities, multipliers: Floats) -> Floats:
    """[member, (a0, a1, ...)] in p = prior × exp(a0 + Σ a_j f_j)."""
    table = densities.table_for(multipliers)
    log_integrals = table.expectations(multipliers, table.features[:, :0])[1]
    return np.column_stack([-log_integrals - multipliers @ densities.forms.origin, multipliers])


def densities_at(densities: Densities, multipliers: Floats, x: Floats) -> Floats:
    """[member, x]. It is zero at and beyond the support's ends."""
    forms = densities.forms
    table, inside = (
        densities.table_for(multipliers),
        (x > forms.axis.lower) & (x < forms.axis.upper),
    )
    s = forms.axis.position(x[inside])
    logs = forms.log_densities(multipliers)(s) - forms.axis.log_slope(s)[:, None]
    found = np.zeros((len(multipliers), len(x))) + np.where(np.isnan(x), np.nan, 0.0)
    found[:, inside] = np.exp(logs - table.expectations(multipliers, table.features[:, :0])[1]).T
    return found
