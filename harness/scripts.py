"""Reproductions: short scripts that fail while the fault is there, and do without this package."""

import textwrap

from ..contract.case import Case, expected_counts
from ..contract.formula import Formula
from ..contract.subject import Subject
from .claims import Rejection
from .printing import Printer
from .rules import Violation

#: Ends a script whose resampler hangs or eats memory, as far as the platform allows.
FATAL_GUARDS = """\
import contextlib
import faulthandler

faulthandler.enable()
faulthandler.dump_traceback_later(20, exit=True)
with contextlib.suppress(ImportError, AttributeError, ValueError, OSError):
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))"""


def indented(*lines: str) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def comparison(expected: str, observed: str, holds: str) -> str:
    """Lines that print the words ``expected`` and the value ``observed``, and assert ``holds``."""
    return f"print({f'expected {expected}, observed'!r}, {observed})\nassert {holds}"


class Script(Printer):
    """Gives the pieces of one reproduction, and then the whole."""

    def __init__(self, prelude: str) -> None:
        super().__init__()
        self._prelude = prelude

    def text(self, *blocks: str) -> str:
        opening = f"import numpy as np\n{self._prelude}"
        constants = "\n".join(f"{name} = {source}" for name, source in self.constants.items())
        body = "\n\n".join(block.strip("\n") for block in (constants, *blocks) if block)
        gap = "\n\n\n" if self.functions or "\ndef " in opening else "\n\n"
        return gap.join([opening.rstrip(), *self.functions.values(), body]) + "\n"


class SubjectScript(Script):
    def __init__(self, subject: Subject) -> None:
        super().__init__(subject.driver.prelude())
        self.subject = subject

    def inputs(self, case: Case, *uses: Formula) -> str:
        """Lines that define the case, with the further names that these formulas need."""
        formulas = {"weights": case.formula, "given": self.subject.given(case)}
        if self.subject.profile.takes_points:
            formulas["points"] = self.subject.points(case)
        if any("expected" in formula.free for formula in uses):
            formulas["expected"] = Formula(expected_counts)
        first, *others = (f"{name} = {self.expression(each)}" for name, each in formulas.items())
        return "\n".join([first, f"m = {case.m}", *others])

    def seeding(self, seed: int | str, calls: int) -> str:
        return self.subject.driver.seeding(seed, seed, calls)

    @property
    def call(self) -> str:
        return self.subject.driver.call("given.copy()")

    @property
    def counts(self) -> str:
        """An expression for the offspring counts of one call."""
        output, result = self.subject.conventions.output, f"np.array({self.call}, int)"
        if output == "counts":
            return result
        return f"np.bincount({result}{' - 1' * (output == 'one-based')}, minlength=len(weights))"


def for_rejection(subject: Subject, rejection: Rejection, expected: str, seed: int) -> str:
    """Twice the calls that rejected the claim put the halfway mark far from both means."""
    script, claim = SubjectScript(subject), rejection.claim
    calls, statistic = 2 * rejection.calls + claim.lag, script.expression(claim.statistic)
    draws = f"{script.counts} for _ in range({calls})"
    if claim.lag:
        loop = f"draws = [{draws}]\npairs = zip(draws, draws[{claim.lag}:])\n"
        loop += f"mean = np.mean([{statistic} for counts, later in pairs])"
    else:
        loop = f"draws = ({draws})\nmean = np.mean([{statistic} for counts in draws])"
    allowed = claim.null.mean + rejection.direction * claim.null.slack
    return script.text(
        script.inputs(claim.case, claim.statistic),
        f"{script.seeding(seed, calls)}\n{loop}",
        comparison(expected, "mean", f"mean {nearer(allowed, rejection.observed)}"),
    )


def nearer(allowed: float, observed: float) -> str:
    """The end of a comparison that holds for values nearer to ``allowed`` than to ``observed``.

    >>> nearer(4 / 3, 2.0), nearer(0.5, 0.4993)
    ('< 1.67', '> 0.49965')
    """
    middle, gap = (allowed + observed) / 2, abs(allowed - observed)
    short = next(
        x for k in range(1, 18) if abs((x := float(f"{middle:.{k}g}")) - middle) <= gap / 50
    )
    return f"{'<' if observed > allowed else '>'} {short!r}"


def for_violation(subject: Subject, violation: Violation, tries: int) -> str:
    """Calls until the violation shows: with the same seed, or up to ``tries`` times without one."""
    script, request, driver = SubjectScript(subject), violation.request, subject.driver
    if request.uniforms is None:
        randomness = driver.seeding(*request.seeds, request.calls)
    else:
        randomness, tries = driver.steering(str(request.uniforms[0].tolist()), request.seed), 1
    if limit := violation.quantity:
        body = [f"counts = {script.counts}", f"observed = {script.expression(limit.formula)}"]
        holds, observed = f"{limit.low} <= observed <= {limit.high}", "{observed}"
    elif violation.defect:
        body = [f"result = np.array({script.call})"]
        holds, observed = _is_valid(subject), "{result}"
    else:
        body = ["mine = given.copy()", driver.call("mine")]
        holds, observed = "np.array_equal(mine, given)", "{mine}"
    body.append(f'assert {holds}, f"expected {violation.expected}, observed {observed}"')
    return script.text(
        FATAL_GUARDS if violation.defect and violation.defect.fatal else "",
        script.inputs(request.case, *([limit.formula] if limit else [])),
        randomness,
        f"for _ in range({tries}):\n{indented(*body)}" if tries > 1 else "\n".join(body),
    )


def _is_valid(subject: Subject) -> str:
    shape, values = {
        "one-based": ("(m,)", "1 <= result.min() <= result.max() <= len(weights)"),
        "counts": ("weights.shape", "result.min() >= 0 and result.sum() == m"),
    }.get(subject.conventions.output, ("(m,)", "0 <= result.min() <= result.max() < len(weights)"))
    return f'result.shape == {shape} and result.dtype.kind in "iu" and {values}'
