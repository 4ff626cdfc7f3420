"""The candidates that an optimiser would buy for the model's errors, and not for their merits."""

from scenario_trees.generation.streaming.exposures import Exposures


def suspect_bonds(exposures: Exposures) -> frozenset[str]:
    return frozenset()
