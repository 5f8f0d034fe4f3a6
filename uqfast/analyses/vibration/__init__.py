"""Spectral moments and first-passage reliability under random loads, with interval parameters."""

from uqfast.analyses.vibration.irse import Irse
from uqfast.analyses.vibration.search import Search
from uqfast.analyses.vibration.vertex import Vertex

METHODS = (Irse, Vertex, Search)
