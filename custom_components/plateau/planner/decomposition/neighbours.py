"""One home among others, of which it knows only the total."""

from dataclasses import replace

from ..arrays import Series
from ..scenario import Scenario


def among(scenario: Scenario, others_kw: Series, weight: float) -> Scenario:
    """Return the scenario that also flattens its own curve plus that of others.

    Two squares of one curve add up to one square, so this needs no term of its own.
    """
    own = scenario.weights["flatness"]
    return replace(
        scenario,
        weights={**scenario.weights, "flatness": own + weight},
        others_kw=(own * scenario.others_kw + weight * others_kw) / (own + weight),
    )
