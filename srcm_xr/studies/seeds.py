"""Independent seeds from one."""

import numpy as np


def derived_seed(seed: int, purpose: int) -> int:
    """A seed whose ensemble has nothing to do with that of `seed`, nor with that of any other purpose."""
    return int(np.random.SeedSequence([purpose, seed]).generate_state(1, np.uint64)[0] >> np.uint64(11))
