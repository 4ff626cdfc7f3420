"""The t copula: all latent variables of a scenario are stretched by one random amount."""

import numpy as np
from scipy.special import chdtri, ndtr

from scenario_trees.arrays import Floats


def stretch(normals: Floats, degrees: float) -> Floats:
    """sqrt(degrees / chi-squared), from standard normal draws. A low draw stretches most."""
    return np.sqrt(degrees / chdtri(degrees, ndtr(-normals.clip(-7.5, 7.5))))
