"""The range of static responses when the parameters are intervals."""

from uqfast.analyses.bounds.enclosure import Enclosure
from uqfast.analyses.bounds.irse import Irse
from uqfast.analyses.bounds.search import Search
from uqfast.analyses.bounds.vertex import Vertex

METHODS = (Irse, Vertex, Search, Enclosure)
