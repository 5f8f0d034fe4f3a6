"""Metrics of a variable whose moments are known only to lie in a domain."""

from uqfast.analyses.maxent.exact import Exact
from uqfast.analyses.maxent.max_entropy import MaxEntropy
from uqfast.analyses.maxent.taylor import Taylor

METHODS = (Taylor, MaxEntropy, Exact)
