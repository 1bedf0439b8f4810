"""Reproductions: short scripts that print expected beside observed, without this package."""

import re
import textwrap

from ..contract.case import Case
from ..contract.subject import Subject
from .claims import Claim
from .rules import Breach

FATAL_GUARDS = """\
import faulthandler
import resource

faulthandler.enable()
faulthandler.dump_traceback_later(20, exit=True)
resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))"""


def script(subject: Subject, *blocks: str) -> str:
    opening = f"import numpy as np\n{subject.driver.prelude()}"
    return "\n\n".join(block.strip("\n") for block in (opening, *blocks) if block) + "\n"


def inputs(subject: Subject, case: Case, uses: str = "") -> str:
    """Lines that define the case, with the further names that the source ``uses`` refers to."""
    lines = [f"weights = {case.source}", f"m = {case.m}", f"given = {subject.given(case)}"]
    if subject.profile.takes_points:
        lines.append(f"points = {subject.points(case)}")
    if re.search(r"\bexpected\b", uses):
        lines.append("expected = m * (weights / weights.sum())")
    return "\n".join(lines)


def counts_of_a_call(subject: Subject) -> str:
    result = f"np.array({subject.driver.call('given.copy()')}, int)"
    if subject.conventions.output == "counts":
        return result
    shift = " - 1" if subject.conventions.output == "one-based" else ""
    return f"np.bincount({result}{shift}, minlength=len(weights))"


def for_claim(subject: Subject, claim: Claim, expected: str, calls: int, seed: int) -> str:
    setup = [f"{name} = {source}" for name, source in claim.setup.items()]
    draws = f"{counts_of_a_call(subject)} for _ in range({calls + claim.lag})"
    if claim.lag:
        loop = f"draws = [{draws}]\npairs = zip(draws, draws[{claim.lag}:])\n"
        loop += f"values = [{claim.source} for counts, later in pairs]"
    else:
        loop = f"draws = ({draws})\nvalues = [{claim.source} for counts in draws]"
    return script(
        subject,
        "\n".join([inputs(subject, claim.case, " ".join([claim.source, *setup])), *setup]),
        f"{subject.driver.seeding(seed, seed, calls + claim.lag)}\n{loop}",
        f'print("expected", {expected!r})\nprint("observed", f"{{np.mean(values):.6g}}")',
    )


def for_breach(subject: Subject, breach: Breach, tries: int) -> str:
    """Calls until the breach shows: with the same seed, or up to ``tries`` times without one."""
    request, driver = breach.request, subject.driver
    if request.uniforms is None:
        randomness = driver.seeding(*request.seeds, request.calls)
    else:
        randomness, tries = driver.steering(str(request.uniforms[0].tolist()), request.seed), 1
    if breach.quantity:
        limit = breach.quantity
        body = [f"counts = {counts_of_a_call(subject)}", f"observed = {limit.source}"]
        wrong = f"not {limit.low} <= observed <= {limit.high}"
    elif breach.defect:
        body, wrong = guarded_call(subject), _is_invalid(subject)
    else:
        body = ["mine = given.copy()", driver.call("mine"), "changed = mine != given"]
        body.append(
            'observed = f"{given[changed][:5].tolist()} became {mine[changed][:5].tolist()}"'
        )
        wrong = "changed.any()"
    if tries > 1:
        body = [f"for _ in range({tries}):", indented(*body, f"if {wrong}:", "    break")]
    return script(
        subject,
        FATAL_GUARDS if breach.defect and breach.defect.fatal else "",
        inputs(subject, request.case, breach.quantity.source if breach.quantity else ""),
        randomness,
        "\n".join([f'print("expected", {breach.expected!r}, flush=True)', *body]),
        'print("observed", observed)' if not breach.defect else 'print("observed", repr(observed))',
    )


def guarded_call(subject: Subject) -> list[str]:
    return [
        "try:",
        f"    observed = {subject.driver.call('given.copy()')}",
        "    result = np.array(observed)",
        "except (Exception, SystemExit) as error:",
        "    observed, result = error, np.array(None)",
    ]


def _is_invalid(subject: Subject) -> str:
    shape, values = {
        "indices": ("(m,)", "result.min() < 0 or result.max() >= len(weights)"),
        "one-based": ("(m,)", "result.min() < 1 or result.max() > len(weights)"),
        "counts": ("weights.shape", "result.min() < 0 or result.sum() != m"),
    }[subject.conventions.output]
    return f'result.shape != {shape} or result.dtype.kind not in "iu" or {values}'


def indented(*lines: str) -> str:
    return textwrap.indent("\n".join(lines), "    ")
