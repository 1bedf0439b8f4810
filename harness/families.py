"""Kinds of weights that real filters produce, or that break code, at any size."""

from ..contract.case import Case

FAMILIES = {
    "log-normal weights": "np.random.RandomState({n}).lognormal(size={n})",
    "equal weights": "np.ones({n})",
    "the last weight dominant": "np.r_[np.ones({n} - 1), 30.0 * {n}]",
    "zeros at both ends": "np.pad(1.5 + np.cos(np.arange({n} - {n} // 3 * 2)), {n} // 3)",
    "heavy-tailed weights": "np.random.RandomState({n}).pareto(0.7, {n})",
    "nearly equal weights": "1 + 1e-9 * np.cos(np.arange({n}))",
    "the first weight dominant": "np.r_[1e4 * {n}, np.ones({n} - 1)]",
    "leading zeros": "np.r_[np.zeros({n} // 2), np.arange(1, {n} - {n} // 2 + 1)]",
    "trailing zeros": "np.r_[np.full({n} - {n} // 2, 0.1), np.zeros({n} // 2)]",
    "weights within 10% of equal": "1 + 0.1 * np.cos(np.arange({n}))",
    "a huge dynamic range": "10 ** np.linspace(0, -300, {n})",
    "one live weight, the first": "1.0 * (np.arange({n}) == 0)",
    "one live weight, the last": "1.0 * (np.arange({n}) == {n} - 1)",
    "one live weight, in the middle": "1.0 * (np.arange({n}) == {n} // 2)",
    "scattered zeros": "np.arange(1, {n} + 1) % 3 * np.arange(1, {n} + 1)",
    "binary fractions": "2.0 ** np.maximum(np.arange({n}) - {n}, max(1 - {n}, -40))",
    "decreasing weights": "np.arange({n}, 0, -1)",
    "widely spread weights": "np.random.RandomState({n}).lognormal(sigma=6, size={n})",
    "equal to the last few bits": "1 + 4e-16 * (np.arange({n}) % 3)",
    # Added to a float32 sum near 0.6, each speck is rounded up to nearly twice its size.
    "dust between two heavy weights": "np.r_[0.6, np.full({n}, 3.3e-8)[2:], 0.4][:{n}]",
    "fine dust after one heavy weight": "np.r_[1, np.full({n} - 1, 2e-11)]",
}
WHOLE_NUMBERS = "np.r_[1, np.tile([2, 0, 1, 1, 3, 0, 0], {n})[: {n} - 1]]"


def family(label: str, n: int, m: int | None = None, magnitude: int = 0) -> Case:
    m = m or n

    def resize(other: int) -> Case:
        return family(label, other, max(round(m * other / n), 1), magnitude)

    return Case(FAMILIES[label].format(n=n), m, magnitude, label=label, resize=resize)


def halves(n: int, m: int | None = None, points: str | None = None) -> Case:
    """Expectations of 1/2 and 3/2 in turn, so that a call tosses N/2 fair coins."""
    label = "weights 1 and 3 in turn"
    return Case(f"np.tile([1, 3], {n // 2})", m or n, points=points, label=label)


def comb() -> Case:
    """Slivers 2^-22 of an offspring wide, centred on each multiple of 1/256 of the first.

    Uniforms of 16 bits or fewer land on them far too often.
    """
    teeth = "np.tile([2**-8 - 2**-22, 2**-22], 255)"
    source = f"np.r_[2**-23, {teeth}, 511 + 2**-8 - 2**-23]"
    return Case(source, 512, label="slivers where coarse uniforms fall")
