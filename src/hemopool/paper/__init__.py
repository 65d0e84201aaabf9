"""The theorems and approximations of Bar-Lev, Boxma, Kleiner, Perry and Stadje.

"Recycled Incomplete Identification Procedures for Blood Screening", EURANDOM preprint 2014-020.
Numbers in brackets are its equations.
"""

from hemopool.paper.poisson import case_i, case_ii, case_iii, strategies
from hemopool.paper.theorems import joint_law, stopped_laws, transition, urn_law

__all__ = ["case_i", "case_ii", "case_iii", "joint_law", "stopped_laws", "strategies", "transition", "urn_law"]
