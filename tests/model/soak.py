"""Runs new random sequences for a while: `python -m tests.model.soak --minutes 30`."""

import argparse
import random
import sys
import time
import traceback

from hypothesis import HealthCheck, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.model.sequences import SETTINGS, Operations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=random.randrange(10**9), help="the first")
    parser.add_argument("--rules", type=int, nargs="+", choices=range(1, 9), help="only these")
    options = parser.parse_args()
    Operations.checked_rules = options.rules or Operations.checked_rules
    chosen = settings(
        SETTINGS,
        # The first sequence of each seed is the simplest possible one.
        max_examples=4,
        stateful_step_count=50,
        deadline=None,
        database=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
    )
    ends_s, number, failures = time.monotonic() + 60 * options.minutes, options.seed, 0
    while time.monotonic() < ends_s:
        try:
            run_state_machine_as_test(seed(number)(Operations), settings=chosen)
        except Exception as error:
            failures += 1
            print(
                f"Seed {number} fails:",
                *traceback.format_exception(error, limit=-1, chain=False),
                sep="\n",
            )
        print(f"Seed {number}: {Operations.step_count} steps so far, {failures} failed", flush=True)
        number += 1
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
