"""A small random generator whose whole state is one array element, so runs can be reproduced."""

import numpy as np

from .jit import Array, as_int, inlined


@inlined
def _bits(rng: Array) -> int:
    """32 random bits: a Weyl sequence, scrambled by one multiplication."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng[0] ^ (rng[0] >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return as_int(mixed >> np.uint64(32))


@inlined
def below(rng: Array, limit: int) -> int:
    return (_bits(rng) * as_int(limit)) >> 32


@inlined
def uniform(rng: Array) -> float:
    """A number strictly between 0 and 1."""
    return (_bits(rng) + 0.5) / 2**32
