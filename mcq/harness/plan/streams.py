"""Random streams, named by what they are for and never by the order in which they are used."""

import numpy as np


def generator(key: str, replication: int = 0) -> np.random.Generator:
    """The stream of one replication, under a key made by ``digests.digest``."""
    seeds = np.random.SeedSequence(int(key, 16), spawn_key=(replication,))
    return np.random.Generator(np.random.PCG64(seeds))
