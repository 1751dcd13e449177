"""Search for a counterexample to the line's promises: python -m search_line [STEPS]

Each round gives every chip and kind of recipe the same number of runs, from a new seed.
To see that it can find a fault, break a rule, and set LINE_SEARCH_ONLY to that fault's name in
support/shop/promises.py.
"""

import itertools
import sys
from functools import partial

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from support.shop.moves import MODELS, Line


def search(chip, kind, *, runs, from_seed, shrink=False):
    phases = [Phase.generate, Phase.shrink] if shrink else [Phase.generate]
    run_state_machine_as_test(
        seed(f"{chip} {kind} {from_seed}")(partial(Line, chip, kind)),
        settings=settings(
            max_examples=runs,
            stateful_step_count=30,
            phases=phases,
            database=None,
            deadline=None,
            derandomize=False,
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )


if __name__ == "__main__":
    wanted = int(sys.argv[1]) if sys.argv[1:] else 100_000
    for number in itertools.count():
        for model in MODELS:
            search(*model, runs=10, from_seed=number, shrink=True)
        print(f"{Line.steps} steps, and no counterexample", flush=True)
        if Line.steps >= wanted:
            break
