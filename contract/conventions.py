"""What a subject declares about its input and output."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from .errors import InputError, unknown_name

Weights = Literal["normalised", "unnormalised", "log", "log-normalised"]
Dtype = Literal["float64", "float32"]
Output = Literal["indices", "one-based", "counts"]
Order = Literal["given", "by-weight", "shuffled"]

CHOICES: dict[str, tuple[Any, ...]] = {
    "weights": get_args(Weights),
    "dtype": get_args(Dtype),
    "output": get_args(Output),
    "order": get_args(Order),
    "m_equals_n": (False, True),
}
HIGHEST_DIMENSION = 64


@dataclass(frozen=True, kw_only=True)
class Conventions:
    weights: Weights = "normalised"
    dtype: Dtype = "float64"
    output: Output = "indices"
    #: The order in which the subject visits the particles.
    order: Order = "given"
    m_equals_n: bool = False
    #: For a subject that takes points: the dimensions that it accepts.
    dimensions: tuple[int, ...] = (1, 2, 3, 5, 8, 16, 33, HIGHEST_DIMENSION)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown_name(f"{name} option", getattr(self, name), map(str, choices))
        allowed = range(1, HIGHEST_DIMENSION + 1)
        if not self.dimensions or not all(d in allowed for d in self.dimensions):
            raise InputError(
                f"The dimensions must be whole numbers from 1 to {HIGHEST_DIMENSION}, "
                f"not {self.dimensions!r}."
            )

    def declared(self) -> dict[str, Any]:
        """The conventions that differ from the defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}


def flag_words(name: str, value: Any) -> list[str]:
    """An option as it is typed on the command line.

    >>> flag_words("m_equals_n", True), flag_words("dimensions", (2, 3))
    (['--m-equals-n'], ['--dimensions', '2', '--dimensions', '3'])
    """
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return [flag] if value else []
    values = value if isinstance(value, tuple | list) else [value]
    return [word for each in values for word in (flag, str(each))]
