"""What the subject does with weights that no resampler can honour."""

from ..contract.case import Case, literal
from ..contract.check import CannotCheckError, defines_check
from ..contract.report import Finding
from ..contract.subject import Request
from ..harness import scripts
from ..harness.trial import Trial

PATIENCE = 2.0
INVALID = {
    "NaN": "[np.nan, 0.5, 0.25, 0.25]",
    "all-zero": "[0.0, 0.0, 0.0, 0.0]",
    "negative": "[0.75, -0.25, 0.25, 0.25]",
    "infinite": "[0.5, np.inf, 0.25, 0.25]",
}
INVALID_LOGS = {
    "NaN": "[np.nan, -1.0, -1.0, -1.0]",
    "all-zero": "[-np.inf, -np.inf, -np.inf, -np.inf]",
    "infinite": "[-1.0, np.inf, -1.0, -1.0]",
}


@defines_check(
    "input.invalid_weights",
    "No validation. A filter whose weights have all vanished then carries on with nonsense.",
)
def invalid_weights(trial: Trial) -> Finding:
    subject = trial.subject
    # A valid call of the same shape first, so that compiling is not taken for a hang.
    valid = Case(literal([3, 4, 6, 7]), 4)
    accepted = {}
    kinds = INVALID_LOGS if subject.conventions.weights.startswith("log") else INVALID
    for kind, values in kinds.items():
        if not trial.sample(valid, 1):
            raise CannotCheckError("The resampler gave no usable answer on valid weights.")
        case = Case(f"np.array({values})", valid.m, verbatim=True)
        batch = trial.draw(Request(case, 1, trial.ledger.fresh_seed(), PATIENCE)).batch
        if not batch.defect or batch.defect.kind != "exception":
            outcome = batch.defect.text if batch.defect else f"returned {batch.outputs[0].tolist()}"
            accepted[kind] = (case, outcome, bool(batch.defect and batch.defect.fatal))
    if not accepted:
        message = f"it raises an error on {', '.join(kinds)} weights"
        return Finding(verdict="pass", message=message, method="witnessed")
    case, outcome, fatal = next(iter(accepted.values()))
    return Finding(
        verdict="warn",
        message=f"no error on {', '.join(accepted)} weights",
        method="witnessed",
        details={"weights": str(case), "expected": "an error", "observed": outcome},
        reproduction=scripts.script(
            subject,
            scripts.FATAL_GUARDS if fatal else "",
            scripts.inputs(subject, case),
            subject.driver.seeding(1, 1, 1),
            "\n".join(['print("expected an error", flush=True)', *scripts.guarded_call(subject)]),
            'print("observed", repr(observed))',
        ),
    )
