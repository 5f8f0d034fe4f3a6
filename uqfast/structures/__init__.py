"""Linear structures, and the parametric systems and solvers that they reduce to."""
