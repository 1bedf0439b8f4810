"""Reproductions: short scripts that fail while the fault is there, and do without this package."""

import textwrap

from ...contract.case import Case, Floats, expected_counts
from ...contract.conditional import promised_slot
from ...contract.draws import Request, linear
from ...contract.formula import Formula
from ...contract.subject import Subject
from ..claims.confirm import Rejection
from ..rules.violations import Violation
from .printing import Printer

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
    def __init__(self, subject: Subject, refilled: bool = False) -> None:
        super().__init__(subject.driver.prelude())
        self.subject = subject
        #: Each call gets a copy of ``given``, or else the one ``array`` that the script refills.
        self.handed, self._turned = ("array", "array[:]") if refilled else ("given.copy()", "given")
        profile, conventions = subject.profile, subject.conventions
        #: What one call gives a statistic.
        self.names = ["counts", *["reference", "copies"] * bool(conventions.conditional)]
        self.names += ["new_weights", "mass"] * profile.returns_weights
        #: An expression for the reference's parent, if it is not the case's.
        self.parent: str | None = None
        self._case: Case | None = None

    def inputs(self, case: Case, *uses: Formula) -> str:
        """Lines that define the case, with the further names that these formulas need."""
        formulas = {"weights": case.formula, "given": self.subject.given(case)}
        if self.subject.profile.takes_points:
            formulas["points"] = self.subject.points(case)
        if any("expected" in formula.free for formula in uses):
            formulas["expected"] = Formula(expected_counts)
        self._case = case
        first, *others = (f"{name} = {self.expression(each)}" for name, each in formulas.items())
        return "\n".join([first, f"m = {case.m - self.subject.counts_free_draws}", *others])

    def seeding(self, seed: int | str, calls: int) -> str:
        return self.subject.driver.seeding(seed, seed, calls)

    @property
    def call(self) -> str:
        """An expression for what one call returns."""
        if not self.subject.conventions.conditional:
            return self.subject.driver.call(self.handed)
        return "step(weights, given, raw=True)"

    @property
    def counts(self) -> str:
        """An expression for the offspring counts of one call."""
        return self.values + "[0]" * (len(self.names) > 1)

    @property
    def values(self) -> str:
        """An expression for all that ``names`` lists."""
        if len(self.names) > 1:
            return "step(weights, given)"
        return self._counted(f"np.array({self.call}, int)")

    def _counted(self, result: str, weights: str = "") -> str:
        output = self.subject.conventions.output
        if output == "counts":
            return result
        return (
            f"np.bincount({result}{' - 1' * (output == 'one-based')}{weights}, "
            "minlength=len(weights))"
        )

    def text(self, *blocks: str) -> str:
        if self._case and any("step(" in block for block in (*blocks, *self.functions.values())):
            self.functions["step"] = self._step(self._case)
        return super().text(*blocks)

    def _step(self, case: Case) -> str:
        """A function that makes one call of a conditional or weighted subject."""
        subject, lines = self.subject, []
        convention, back = subject.conventions.conditional, "{}"
        if convention:
            self.constants["choose"] = "np.random.default_rng(0)"
            drawn = "int(choose.choice(len(weights), p=weights / weights.sum()))"
            drawn = "int(np.nan_to_num(weights).argmax())" if case.verbatim else drawn
            lines.append(
                f"parent = {self.parent or (drawn if case.reference is None else case.reference)}"
            )
            slot = "int(choose.integers(m))" if case.slot is None else str(case.slot)
            slot = {"first": "0", "last": "m - 1"}.get(convention, slot)
            place = {"first": "0", "last": "len(weights) - 1"}.get(
                convention, "parent" if subject.profile.takes_reference else "0"
            )
            lines.append(f"reference, slot = {place}, {slot}")
            if place != "parent":
                lines.append(f"{self._turned} = np.roll(given, reference - parent)")
                back = "np.roll({}, parent - reference)"
        if subject.profile.returns_weights:
            lines.append(f"result, new_weights = {subject.driver.call_with_weights(self.handed)}")
            lines.append("new_weights = np.array(new_weights, float) + np.zeros(len(result))")
            if subject.conventions.weights.startswith("log"):
                plain = Formula(linear, logs=Formula(_new_weights), far=int(bool(case.magnitude)))
                lines.append(f"new_weights = {self.expression(plain)}")
            lines.append(
                f"mass = {back.format(self._counted('np.array(result, int)', ', new_weights'))}"
            )
        else:
            lines.append(f"result = {subject.driver.call(self.handed)}")
        if convention:
            lines.append("if raw:\n    return result")
        lines.append(f"counts = {back.format(self._counted('np.array(result, int)'))}")
        lines += ["counts[parent] += 1"] * (convention == "free")
        named = {"reference": "parent", "copies": "counts[parent]"}
        lines.append(f"return {', '.join(named.get(name, name) for name in self.names)}")
        return f"def step(weights, given{', raw=False' * bool(convention)}):\n{indented(*lines)}"


def _new_weights(new_weights: Floats) -> Floats:
    return new_weights


def for_rejection(subject: Subject, rejection: Rejection, expected: str, seed: int) -> str:
    """Twice the calls that rejected the claim put the halfway mark far from both means."""
    script, claim = SubjectScript(subject), rejection.claim
    inputs, names = script.inputs(claim.case, claim.statistic), ", ".join(script.names)
    calls, statistic = 2 * rejection.calls + claim.span, script.expression(claim.statistic)
    draws = f"{script.counts if claim.lag else script.values} for _ in range({calls})"
    if claim.lag:
        shifted = ", ".join(f"draws[{lag}:]" if lag else "draws" for lag in claim.lags.values())
        loop = f"draws = [{draws}]\ntogether = zip({shifted})\n"
        loop += f"mean = np.mean([{statistic} for {', '.join(claim.lags)} in together])"
    else:
        loop = f"draws = ({draws})\nmean = np.mean([{statistic} for {names} in draws])"
    allowed = claim.null.mean + rejection.direction * claim.null.slack
    return script.text(
        inputs,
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
    limit = violation.quantity
    inputs = script.inputs(request.case, *([limit.formula] if limit else []))
    if limit:
        body = [
            f"{', '.join(script.names)} = {script.values}",
            f"observed = {script.expression(limit.formula)}",
        ]
        holds, observed = (
            f"{limit.low} <= observed <= {limit.high}",
            "{observed}" if limit.name else "{observed} wrong",
        )
    elif violation.loses_reference:
        body, observed = [f"result = np.array({script.call})"], "{result}"
        holds = _holds_reference(subject, request.case)
    elif violation.defect:
        body = [f"result = np.array({script.call})"]
        holds, observed = _is_valid(subject, request), "{result}"
        if subject.profile.returns_weights and not subject.conventions.conditional:
            body = [
                f"result, new_weights = map(np.array, {driver.call_with_weights('given.copy()')})"
            ]
            holds += " and new_weights.size in (1, result.size)"
    else:
        body = ["mine = given.copy()", driver.call("mine")]
        body[:0] = ["reference, slot = int(weights.argmax()), 0"] * subject.profile.takes_reference
        holds, observed = "np.array_equal(mine, given)", "{mine}"
    body.append(f'assert {holds}, f"expected {violation.expected}, observed {observed}"')
    return script.text(
        FATAL_GUARDS if violation.defect and violation.defect.fatal else "",
        inputs,
        randomness,
        f"for _ in range({tries}):\n{indented(*body)}" if tries > 1 else "\n".join(body),
    )


def _holds_reference(subject: Subject, case: Case) -> str:
    conventions = subject.conventions
    held = ((case.reference or 0) + subject.turn(case)) % case.n
    if conventions.output == "counts":
        return f"result[{held}] > 0"
    slot, index = (
        promised_slot(case, conventions.conditional),
        held + (conventions.output == "one-based"),
    )
    return f"{index} in result" if slot is None else f"result[{slot}] == {index}"


def _is_valid(subject: Subject, request: Request) -> str:
    conventions = subject.conventions
    first, width = (
        int(conventions.output == "one-based"),
        request.case.m - (conventions.conditional == "free"),
    )
    shape = "result.ndim == 1" if request.any_width else f"result.shape == ({width},)"
    values = f"np.isin(result, np.arange(len(weights)){' + 1' * first}).all()"
    if conventions.output == "counts":
        shape, values = (
            "result.shape == weights.shape",
            f"result.min() >= 0 and result.sum() == {width}",
        )
    return f'{shape} and result.dtype.kind in "iu" and {values}'
