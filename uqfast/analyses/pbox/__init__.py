"""P-boxes of static responses, from p-boxes of the moduli and loads."""

from uqfast.analyses.pbox.enclosure import Enclosure
from uqfast.analyses.pbox.fixed_point import FixedPoint
from uqfast.analyses.pbox.interval_mc import IntervalMc

METHODS = (FixedPoint, IntervalMc, Enclosure)
