"""Find the form in which a function can be called, by trying the likely ones."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

import numpy as np

from ...contract.case import Case
from ...contract.conditional import Pinning
from ...contract.driver import Defect, Job
from ...contract.text import printable
from ..process.channels import Channel
from ..process.child import ChildFailedError
from ..runtime.observer import Value
from ..runtime.randomness import SOURCES
from .form import Form, Role
from .guesses import Guess, Guesses
from .results import Answer, Call, MovedError, UnreadableError, read, returned_text

#: Seconds allowed for a first call, which may compile; and for one that rests on a guess.
FIRST_CALL, GUESSED_CALL = 30.0, 5.0
#: No new guess is tried after this many seconds, or after this many hangs and crashes.
SEARCH_SECONDS, MOST_FATAL = 20.0, 2
CALLS = 24
#: Uneven enough to set off a trigger on the ESS, and to show a gross bias in a few calls.
WEIGHTS = (1, 2, 40, 1, 3, 12, 1, 4)
REFERENCE = 5
#: A fault that the weights above happen to meet must not pass for a wrong call.
OTHER_WEIGHTS: tuple[tuple[float, ...], ...] = (
    (3, 4, 5, 6, 7),
    (1,) * 16,
    tuple(range(1, 101)),
    (1, 2),
)
#: Nor must a trigger that they do not set off. These have an ESS of 0.04·N.
OTHER_WEIGHTS += ((*WEIGHTS, *[1e-3] * 56),)
#: The other inputs are tried in only the likeliest forms, of those that gave no answer.
RETRIED = 12


@dataclass(frozen=True)
class Outcome:
    """What came of a few calls in one form."""

    form: Form
    job: Job
    #: The calls that returned, and the first that did not.
    calls: list[Call]
    defect: Defect | None
    #: The arguments, as in ``weights: float64[8]``.
    given: str = ""
    answer: Answer | None = None
    #: Why the form is ruled out, completing "It ...".
    objection: str | None = None
    sources: tuple[str, ...] = ()
    moves: bool = False

    @property
    def sound(self) -> bool:
        return self.answer is not None and self.answer.sound and not self.objection

    @property
    def returned_something(self) -> bool:
        return any(returned_text(call) != "None" for call in self.calls) or self.answer is not None

    def same_as(self, other: "Outcome") -> bool:
        mine, theirs = (each.answer.ancestors if each.answer else [] for each in (self, other))
        return [each.tolist() for each in mine] == [each.tolist() for each in theirs]

    def line(self, name: str) -> str:
        ending = self.objection or (self.defect and not self.calls and self.defect.text)
        ending = ending or f"returned {returned_text(self.calls[0])}"
        return printable(f"{name}({self.given}) {ending}", 600)


class NoFormError(Exception):
    def __init__(self, outcomes: list[Outcome]) -> None:
        self.outcomes = outcomes


@dataclass
class Prober:
    channel: Channel
    guesses: Guesses
    declared: Mapping[str, Any]
    #: For each convention that was worked out: what showed it.
    inferred: dict[str, str] = field(default_factory=dict)
    weights: tuple[float, ...] = WEIGHTS
    timeout: float = FIRST_CALL

    def _pinning(self, form: Form) -> Pinning:
        # Until a convention is declared, a parameter for the reference can only mean "given".
        convention = self.declared.get("conditional") or "given"
        return Pinning(convention, form.takes("reference"), form.takes("slot"))

    def job(self, form: Form, **changes: Any) -> Job:
        weights = np.array(self.weights, float)
        # Specks add to N and not to the ESS, which must fall below the threshold.
        needed = math.ceil(min(4 / self.declared.get("ess_threshold", math.inf), 2000))
        weights = np.pad(weights, (0, max(needed - len(weights), 0)), constant_values=1e-3)
        given, n = weights / weights.sum(), len(weights)
        given = np.log(given) if form.weights.startswith("log") else given
        case = Case.of(weights, changes.pop("m", n)).given(min(REFERENCE, n - 1))
        pinning = self._pinning(form)
        placement, width = pinning.placed(case), case.m - (not pinning.returns_reference)
        # Every particle is live, so whichever stands there will do, and nothing is rotated.
        job = Job(
            given=given.astype(form.dtype),
            m=case.m,
            points=np.random.RandomState(0).rand(n, form.d) if form.layout == "points" else None,
            width=n if self.declared.get("output") == "counts" else width,
            calls=CALLS,
            seed=1,
            ambient_seed=1,
            uniforms=None,
            timeout=self.timeout,
            hazardous=False,
            reference=placement.reference,
            slot=placement.slot,
        )
        return replace(job, **changes)

    def observe(self, form: Form, watch: bool = False, **changes: Any) -> Outcome:
        job = self.job(form, **changes)
        message = {"do": "observe", "plan": form.plan(), "watch": watch, **vars(job)}
        names = [each.name for each in form.arguments]
        roles = ", ".join(f"{each.name}: {each.value or each.role}" for each in form.arguments)
        try:
            reply = self.channel.ask(message, job.timeout)
        except ChildFailedError as failure:
            return Outcome(form, job, [], failure.defect, roles)
        self.guesses.loaded.update(reply["loaded"])
        calls = [call for call in reply["calls"] if not call["problem"]]
        defect = next((Defect(*c["problem"]) for c in reply["calls"] if c["problem"]), None)
        first = reply["calls"][0]
        if first.get("unmade") and defect:
            defect = replace(defect, text=f"was not reached, since setting it up {defect.text}")
        texts = zip(form.arguments, first.get("given", names), strict=True)
        given = ", ".join(
            f"{p.name}={p.value}" if p.value else f"{p.name}: {text}" for p, text in texts
        )
        outcome = Outcome(form, job, calls, defect, given if "given" in first else roles)
        outcome = replace(outcome, sources=tuple(reply["sources"]))
        if not calls:
            return outcome
        try:
            return replace(outcome, answer=read(form, job, self.declared, calls))
        except UnreadableError as error:
            return replace(outcome, objection=str(error), moves=isinstance(error, MovedError))

    def _obeys(self, outcome: Outcome) -> bool:
        """Whether the generator that was passed decides the answer."""
        return outcome.same_as(self.observe(outcome.form, ambient_seed=10))

    def _with_fewer(self, outcome: Outcome) -> Outcome:
        return self.observe(outcome.form, m=max(outcome.job.m - 3, 1), calls=4)

    def _uses(self, role: Role, outcome: Outcome, answer: Answer) -> bool:
        if role == "particles":
            return answer.form.labelled
        if role == "reference":
            return all(outcome.job.reference in each for each in answer.ancestors)
        if role == "rng":
            return self._obeys(outcome) and not outcome.same_as(self.observe(outcome.form, seed=2))
        if role != "m" or self.declared.get("m_equals_n"):
            return True
        fewer = self._with_fewer(outcome)
        rows = [each[0] for each in fewer.answer.ancestors] if fewer.answer else []
        # N values may be counts, and then their sum follows M.
        counts = all(row.sum() == fewer.job.m for row in rows)
        return counts or any(len(row) != len(fewer.job.given) for row in rows)

    def _borne_out(self, guess: Guess, outcome: Outcome) -> Outcome:
        """A parameter must be seen to do what we guessed, or a wrong call would be judged."""
        if (answer := outcome.answer) is None:
            return outcome
        for name, role, *_ in guess.form.arguments:
            if role in guess.guessed and not self._uses(role, outcome, answer):
                what = {"m": "M", "rng": "its generator"}.get(role, f"the {role}")
                return replace(outcome, objection=f"returned, but did not take {name} as {what}")
        # The ancestors may come in pieces, of which one happens to hold them all when M = N.
        if "[" in answer.form.offspring and guess.form.takes("m") and not answer.form.labelled:
            fewer = self._with_fewer(outcome)
            if not fewer.answer and any(Value(*p).values == [] for p in outcome.calls[0]["parts"]):
                return replace(outcome, objection="returned its offspring in several pieces")
            return fewer if fewer.objection else outcome
        return outcome

    def _untried(self, tried: set[Form], most: int | None) -> Iterator[Guess]:
        """Begins again whenever a call has imported a framework."""
        while True:
            loaded = dict(self.guesses.loaded)
            for guess in self.guesses.all()[:most]:
                if guess.form not in tried:
                    tried.add(guess.form)
                    yield guess
                    if self.guesses.loaded != loaded:
                        break
            else:
                return

    def _search(self) -> Outcome:
        """The first form that works or, failing that, the first that shows a fault."""
        failed: list[Outcome] = []
        fatal: list[Form] = []
        fallback, deadline = None, math.inf
        for weights in (WEIGHTS, *OTHER_WEIGHTS):
            self.weights = weights
            settled = {each.form for each in failed if each.returned_something}
            for guess in self._untried(settled, None if weights is WEIGHTS else RETRIED):
                form = guess.form
                if any(guess.guessed and form.arguments == each.arguments for each in fatal):
                    continue
                self.timeout = GUESSED_CALL if guess.guessed or fatal else FIRST_CALL
                outcome = self._borne_out(guess, self.observe(form))
                if outcome.sound:
                    return outcome
                failed.append(outcome)
                died = outcome.defect is not None and outcome.defect.fatal and not outcome.calls
                fatal += [form] * died
                flawed = outcome.answer is not None and not outcome.objection
                if (died and not guess.guessed) or (flawed and guess.guessed <= {"m", "rng"}):
                    fallback = fallback or outcome
                deadline = min(deadline, monotonic() + SEARCH_SECONDS)
                # With no particles to lay out differently, another try would only die again.
                spent = len(fatal) >= (1 if fallback and not form.layout else MOST_FATAL)
                if spent or monotonic() > deadline:
                    break
            else:
                if not fallback and not any(each.moves for each in failed):
                    continue
            break
        if fallback is None:
            raise NoFormError(failed)
        return fallback

    def _strays(self, outcome: Outcome) -> bool:
        """Whether some calls failed, or their offspring are far from following the weights."""
        if outcome.defect or outcome.answer is None or not outcome.answer.sound:
            return True
        given, output = outcome.job.given.astype(float), self.declared.get("output")
        weights = np.exp(given) if outcome.form.weights.startswith("log") else given
        rows = [each[0] - (output == "one-based") for each in outcome.answer.ancestors]
        if output != "counts":
            rows = [(row[:, None] == np.arange(len(given))).sum(axis=0) for row in rows]
        expected = weights * outcome.job.m * len(rows)
        return bool((np.abs(np.sum(rows, axis=0) - expected) > 5 * np.sqrt(expected + 1)).any())

    def _better_generator(self, outcome: Outcome) -> Outcome:
        """Some functions accept any object as a seed, and are seeded by only one kind."""
        form = outcome.form
        if not form.generator or self._obeys(outcome):
            return outcome
        for kind in self.guesses.generators(self.guesses.parameter(form, "rng")):
            if kind != form.generator:
                other = self.observe(replace(form, generator=kind))
                if other.sound and self._obeys(other):
                    return other
        return outcome

    def _better_array(self, outcome: Outcome) -> Outcome:
        form = outcome.form
        if "array" in self.declared or form.array != "numpy":
            return outcome
        if form.generator == "jax-key":
            other = self.observe(replace(form, array="jax"))
            return other if other.sound else outcome
        # `[0] + weights` is no error on an array, but it means something else.
        if not (form.batched or form.takes("reference")) and self._strays(outcome):
            other = self.observe(replace(form, array="list"))
            if not self._strays(other) and not (other.answer and other.answer.form.labelled):
                self.inferred["array"] = "it follows its weights only when they are in a list"
                return other
        return outcome

    def _in_its_own_type(self, outcome: Outcome) -> Outcome:
        framework = framework_of(outcome)
        if "dtype" in self.declared or self.guesses.loaded.get(framework or "") != "float32":
            return outcome
        other = self.observe(replace(outcome.form, dtype="float32"))
        if not other.sound and outcome.form.dtype != "float32":
            return outcome
        self.inferred["dtype"] = f"{'JAX' if framework == 'jax' else 'PyTorch'} computes in it"
        return other

    def _pivots_in_place(self, outcome: Outcome) -> Outcome:
        """Libraries disagree on which of ``pivot_in`` and ``pivot_out`` is the slot."""
        form = outcome.form
        swap: dict[Role, Role] = {"reference": "slot", "slot": "reference"}
        names = [each.name.lower() for each in form.arguments if each.role in swap]

        def keeps(each: Outcome) -> bool:
            rows = each.answer.ancestors if each.answer else []
            return each.sound and all(row[0, :1].tolist() == [each.job.reference] for row in rows)

        if [name[:5] for name in names] != ["pivot"] * 2 or keeps(outcome):
            return outcome
        swapped = (each._replace(role=swap.get(each.role, each.role)) for each in form.arguments)
        other = self.observe(replace(form, arguments=tuple(swapped)))
        return other if keeps(other) else outcome

    def _with_sources(self, outcome: Outcome) -> Form:
        form = outcome.answer.form if outcome.answer else outcome.form
        form = replace(form, sources=self.observe(outcome.form, watch=True, calls=8).sources)
        optional = self.guesses.parameter(form, "rng").defaults_to_none
        if form.generator and optional and not form.planting and not form.batched:
            default = self.observe(replace(outcome.form, generator=None), watch=True, calls=8)
            seen = [name for name in default.sources if SOURCES[name].save]
            if default.sound and len(seen) == 1:
                return replace(form, default_source=seen[0])
        return form

    def find(self) -> tuple[Form, Outcome]:
        """Raises ``NoFormError`` if no call ever works."""
        outcome = self._search()
        if outcome.answer is None:
            return outcome.form, outcome
        self.timeout = FIRST_CALL
        if outcome.sound:
            outcome = self._better_array(self._better_generator(outcome))
        outcome = self._pivots_in_place(self._in_its_own_type(outcome))
        form = self._with_sources(outcome)
        skips = "ess_threshold" in self.declared and form.offspring != "particles"
        return replace(
            form,
            may_skip=skips and not form.batched,
            output=self.declared.get("output", "indices"),
            returns_reference=self._pinning(form).returns_reference,
        ), outcome


def framework_of(outcome: Outcome) -> str | None:
    """The framework that it was seen to use, by what it takes or what it returns."""
    form = outcome.form
    by_generator = {"jax-key": "jax", "torch-generator": "torch"}.get(form.generator or "")
    returned = outcome.answer.framework if outcome.answer else None
    return form.array if form.array in ("torch", "jax") else by_generator or returned
