"""The families. To add one, list its generators here: each makes a `Case`, or what has a `judge`, from an `rng`.

Keep to a few forms of expression in each. A new form takes seconds to compile, and new numbers take none.
"""

import zlib

import numpy as np

from trial import diffusion, domains, flows, fronts, games, graded, jumps, small, ways
from trial.case import Case
from trial.verdict import Wrong, judge

FAMILIES = {
    "flows": [flows.affine, flows.contracting, flows.wavy, flows.burgers],
    "games": [games.steered, games.damped, games.disturbed, games.contested, games.steered_in_3d],
    "fronts": [fronts.ellipse_in_wind, fronts.polygon, fronts.non_convex, fronts.slow_facets],
    "diffusion": [diffusion.periodic_spot, diffusion.layer, diffusion.open_spot] * 3 + [diffusion.embedded_spot],
    "small": [small.shrinking_disc, small.hot_spot, small.small_front, small.small_bump],
    "graded": [graded.bump, graded.valley, graded.front],
    "jumps": [jumps.carried, jumps.growing, jumps.trench, jumps.other_medium, jumps.slow_strip, jumps.barrier],
    "ways": [ways.among_islands, ways.in_a_current, ways.in_a_current, ways.over_slow_ground],
    "domains": [
        domains.wave_in_a_prism,
        domains.wave_through_pores,
        domains.front_in_a_prism,
        domains.front_through_pores,
    ],
}
SEEDS = range(72)


def generate(family, seed):
    """The seeds take the family's generators in turn."""
    generators = FAMILIES[family]
    return generators[seed % len(generators)](np.random.default_rng([zlib.crc32(family.encode()), seed]))


def run(family, seeds):
    """The wrong problems, as {description: reason}, and the errors of the rest."""
    wrong, errors = {}, []
    for seed in seeds:
        case = generate(family, seed)
        try:
            errors.append(judge(case) if isinstance(case, Case) else case.judge())
        except Wrong as reason:
            wrong[f"{family} {seed}: {case}"] = str(reason)
    return wrong, errors
