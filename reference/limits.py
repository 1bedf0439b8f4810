"""How large a law may be, judged before any of it is listed."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from ..contract.errors import InputError

MOST_OUTCOMES = 100_000
MOST_COUNTS = 10_000_000
MOST_BITS = 2**28


class TooLargeError(InputError):
    """An exact answer that would take too much time or memory."""


def require_listable(outcomes: int, expected: Sequence[Fraction], factors: int) -> None:
    """Refuse a law of up to ``outcomes`` probabilities, each a product of ``factors`` terms."""
    bits = factors * max(e.denominator.bit_length() + 1 for e in expected)
    if outcomes > MOST_OUTCOMES:
        limit = f"{MOST_OUTCOMES:,} outcomes"
    elif outcomes * len(expected) > MOST_COUNTS:
        limit = f"{MOST_COUNTS:,} counts (outcomes times N)"
    elif outcomes * bits > MOST_BITS:
        limit = f"{MOST_BITS // 2**23} MiB of exact probabilities"
    else:
        return
    raise TooLargeError(
        f"This law is too large to list, as it may pass the limit of {limit}; use fewer particles, "
        "or the closed forms reference.covariance_entry and reference.estimate_variance."
    )


def multisets(size: int, kinds: int) -> int:
    """The ways to give ``size`` offspring to ``kinds`` particles, counted only up to the limit."""
    ways = 1
    for k in range(1, min(size, kinds - 1) + 1):
        ways = ways * (size + kinds - k) // k
        if ways > MOST_OUTCOMES:
            break
    return ways


def ssp_outcomes(parts: Iterable[Fraction]) -> int:
    """A bound on the number of SSP's outcomes, for these non-zero fractional parts."""
    # A state is a pattern of settled counts together with who holds the fraction left over.
    patterns, states, held = 1, 0, Fraction(0)
    for part in parts:
        if held + part < 1:
            states += patterns
        elif held + part == 1:
            patterns, states = patterns + states, 0
        else:
            patterns, states = patterns + states, 2 * states
        held = (held + part) % 1
        if patterns > MOST_OUTCOMES:
            break
    return patterns
