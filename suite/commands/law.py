from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

from ...contract.errors import InputError
from ...contract.schemes import scheme_named

LONGEST_FRACTION = 10**9
WIDEST_MATRIX = 24


def law(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", show_default=False)],
    weights: Annotated[
        list[str] | None, typer.Argument(metavar="[WEIGHT]...", show_default=False)
    ] = None,
    m: Annotated[
        int | None, typer.Option("--m", "-m", metavar="M", help="Offspring.  [default: N]")
    ] = None,
    weights_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read the weights from .npy, CSV, JSON or text."),
    ] = None,
) -> None:
    """Print a scheme's exact law, covariance and association.

    Weights need not sum to 1, and are read exactly: 0.1 is a tenth, and 1/3 a third.

    \b
    Examples:
      resampling-oracle law ssp 3 4 6 7
      resampling-oracle law systematic 1/8 1/8 1/8 5/8 --m 4
    """
    from ..readers.weights import parse_number, read_weights

    found = scheme_named(scheme)
    if found.takes_points:
        raise InputError(
            f"The law of {found.name} needs points, which reference.offspring_law takes."
        )
    if weights and weights_file:
        raise InputError("Give the weights either as arguments or in a file, not both.")
    try:
        given = [parse_number(word) for word in weights or []]
    except InputError as error:
        raise InputError(f"The weight {error}.") from None
    print("\n".join(_lines(found.name, read_weights(weights_file) if weights_file else given, m)))


def _shown(value: Fraction) -> str:
    return str(value) if value.denominator < LONGEST_FRACTION else f"~{float(value):.6g}"


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)


def _lines(scheme: str, weights: list[Fraction], m: int | None) -> Iterator[str]:
    from ... import reference

    outcomes = reference.offspring_law(scheme, weights, m)
    yield (
        f"Law of the offspring counts: {scheme}, N = {len(weights)}, "
        f"M = {sum(next(iter(outcomes)))}"
    )
    yield from _aligned(
        [(" ".join(map(str, c)), _shown(p), f"{float(p):.6f}") for c, p in outcomes.items()]
    )
    yield "\nMeans"
    yield from _aligned([list(map(_shown, reference.offspring_means(scheme, weights, m)))])
    yield "\nCovariance"
    if len(weights) > WIDEST_MATRIX:
        yield "  Too wide to print; reference.covariance_entry gives any entry."
    else:
        matrix = reference.offspring_covariance(scheme, weights, m)
        yield from _aligned([list(map(_shown, row)) for row in matrix])
    try:
        witness = reference.association_witness(outcomes)
    except reference.TooLargeError as error:
        yield f"\nNegatively associated: undecided. {error}"
        return
    yield f"\nNegatively associated: {'no' if witness else 'yes'}"
    if witness:
        apart = witness.first_probability * witness.second_probability
        yield f"  A: {witness.first}\n  B: {witness.second}"
        yield f"  P(A and B) = {_shown(witness.joint_probability)} > {_shown(apart)} = P(A) P(B)"
