"""Random numbers keyed by seed, purpose and agent, so that no draw depends on another's order."""

import hashlib

import numpy as np

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15


def derive_seed(seed: int, *purpose: object) -> int:
    """A seed that is independent of `seed` and of every other purpose's."""
    text = "/".join(map(str, (seed, *purpose)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()) >> 1


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """A stream for draws that are made in bulk, such as a day's arrivals."""
    return np.random.default_rng(derive_seed(seed, *purpose))


def _mix(state: int) -> int:
    # The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
    state = ((state ^ (state >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    state = ((state ^ (state >> 27)) * 0x94D049BB133111EB) & _MASK
    return state ^ (state >> 31)


class KeyedDraws:
    """Uniform numbers looked up by agent and position. A numpy generator per agent costs ten times more."""

    def __init__(self, seed: int, *purpose: object) -> None:
        self._key = derive_seed(seed, *purpose)

    def uniform(self, agent: int, index: int = 0) -> float:
        """Strictly between 0 and 1, and always the same for the same arguments."""
        bits = _mix((_mix((self._key + agent * _GOLDEN) & _MASK) + index * _GOLDEN) & _MASK)
        return ((bits >> 12) + 0.5) / 2**52
