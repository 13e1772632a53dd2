"""Drift and diffusion from a Markov chain's synthetic series (Raischel et al., sections II and IV)."""

from dataclasses import replace

import numpy as np

from farmkm.dynamics.sums import add_rows
from farmkm.dynamics.two_dimensional.joint import JointDynamics, from_moments
from farmkm.dynamics.two_dimensional.markov import MarkovChain, Seed


def chain_dynamics(
    chain: MarkovChain,
    *,
    rated_power_kw: float,
    samples: int | None = None,
    seed: Seed = None,
    cut_out_ms: float = 25.0,
    min_samples: int = 30,
    central: bool = True,
) -> JointDynamics:
    """The coefficients in each box of the chain, from a series that it generates.

    Parameters
    ----------
    chain
        From `markov_chain` or `MarkovChain.from_columns`.
    rated_power_kw, cut_out_ms
        Scale the plane in which the diffusion has its axes.
    samples, seed
        The length of the series; the paper draws two million. By default it is endless: the moments are
        then those of the transition probabilities, and nothing need be drawn.
    min_samples
        Boxes that the measured record left less often are dropped.
    central
        False leaves the squared drift in the diffusion, as the paper does.

    Returns
    -------
    JointDynamics
        Its errors and `samples` are those of the measured record: a long series adds no knowledge.
    """
    counts = chain.counts if samples is None else _drawn_counts(chain, samples, seed)
    states = np.column_stack([chain.wind_speed, chain.power])
    v, p = states[chain.source].T
    dv, dp = (states[chain.target] - states[chain.source]).T
    terms = np.column_stack([np.ones(len(v)), v, p, dv, dp, dv * dv, dv * dp, dp * dp])
    sums = add_rows(chain.source, counts[:, None] * terms, len(states))
    measured = np.bincount(chain.source, chain.counts, len(states))
    kept = (measured >= max(min_samples, 2)) & (sums[:, 0] > 0)
    as_measured = sums[kept] * (measured[kept] / sums[kept, 0])[:, None]
    found = from_moments(states[kept], as_measured, chain.step_s, (cut_out_ms, rated_power_kw), central)
    return replace(found, mean=found.centre)


def _drawn_counts(chain: MarkovChain, samples: int, seed: Seed) -> np.ndarray:
    """How often a series takes each transition. Its leaps across the record's gaps are no dynamics."""
    path, known = chain.walk(samples, seed), chain.source * len(chain.power) + chain.target
    taken = path[:-1] * len(chain.power) + path[1:]
    at = np.minimum(np.searchsorted(known, taken), len(known) - 1)
    return np.bincount(at, known[at] == taken, len(known))
