"""What a check can declare that it needs. Each raises ``CannotCheckError`` if that is lacking."""

from collections.abc import Callable

from ...contract.check import CannotCheckError
from ...contract.schemes import Scheme
from .trial import Trial

Need = Callable[[Trial], None]


def promise(what: str, made_by: Callable[[Scheme], object]) -> Need:
    """A named scheme that makes this promise; ``what`` completes "does not promise ..."."""
    return lambda trial: trial.promises.require(made_by(trial.promises.declared()), what)


def prescribed_counts(trial: Trial) -> None:
    """Not a subject whose new weights leave its counts free."""
    trial.promises.require_counts()


def unbiasedness(trial: Trial) -> None:
    """No scheme at all, or an unbiased one."""
    scheme = trial.promises.scheme
    trial.promises.require_counts()
    trial.promises.require(scheme is None or scheme.unbiased, "to be unbiased")


def reference(trial: Trial) -> None:
    if not trial.subject.conventions.conditional:
        raise CannotCheckError("The resampler is not conditional.")


def new_weights(trial: Trial) -> None:
    if not trial.subject.profile.returns_weights:
        raise CannotCheckError("The resampler returns no weights.")


random_law = promise("a random law", lambda scheme: scheme.unbiased)


def negative_association(trial: Trial) -> None:
    scheme = trial.promises.declared()
    trial.promises.require(scheme.negatively_associated, "negative association")
    if scheme.order_matters and trial.subject.conventions.order == "shuffled":
        raise CannotCheckError("A mixture over orders need not be negatively associated.")
