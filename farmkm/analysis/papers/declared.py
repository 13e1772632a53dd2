"""The analyses of this room. Those that they take results from come along."""

from farmkm.analysis.papers.joint import JOINT
from farmkm.analysis.papers.memory import MARKOV_TESTS
from farmkm.analysis.papers.polynomials import POLYNOMIAL_FITS
from farmkm.analysis.papers.transitions import TRANSITION_POINTS

PAPERS = (JOINT, MARKOV_TESTS, POLYNOMIAL_FITS, TRANSITION_POINTS)
