from resampling_oracle.contract.effort import QUICK
from resampling_oracle.contract.schemes import SCHEMES
from resampling_oracle.harness.promises import Promises
from resampling_oracle.harness.seeds import Seeds
from resampling_oracle.harness.trial import Trial
from resampling_oracle.subjects.reach import reach_python
from resampling_oracle.suite import checklist


def quick_finding(check_id, function, scheme, seed=0, max_size=QUICK.largest, **conventions):
    """One check alone. A whole run also identifies the scheme, which takes far longer."""
    (chosen,) = checklist.selected([check_id], ())
    with reach_python(function, conventions, None, 1) as subject:
        promises = Promises(subject, scheme and SCHEMES[scheme])
        return chosen.run(Trial(promises, QUICK, 1e-9, max_size, seeds=Seeds(seed)), {})
