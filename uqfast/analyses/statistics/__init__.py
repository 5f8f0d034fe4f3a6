"""Bounds of the moments and the reliability of static responses under imprecise distributions."""

from uqfast.analyses.statistics.mcs_vm import McsVm
from uqfast.analyses.statistics.rse import Rse
from uqfast.analyses.statistics.rsm import Rsm

METHODS = (Rsm, Rse, McsVm)
