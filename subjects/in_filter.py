"""A user's resampler, in the form that the particle filter calls."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from resampling_oracle.contract.case import Case, Floats, Integers, evaluate
from resampling_oracle.contract.conventions import Conventions
from resampling_oracle.contract.errors import InputError
from resampling_oracle.contract.subject import Request, Subject
from resampling_oracle.subjects.channels import START_UP, InProcess
from resampling_oracle.subjects.python_driver import PythonDriver
from resampling_oracle.subjects.reach import loading
from resampling_oracle.subjects.runtime.service import load
from resampling_oracle.subjects.targets import Adapter


@cache
def _subject(name: str, source: str, conventions: Conventions) -> Subject:
    with loading(name):
        driver = PythonDriver(Adapter(name, source), [InProcess(load(source))], conventions)
    return Subject(driver, conventions)


@dataclass(frozen=True)
class FilterResampler:
    """Holds only source, so that it can travel to other processes, each of which loads it once."""

    adapter: Adapter

    def __call__(self, weights: Floats, points: Floats, rng: np.random.Generator) -> Integers:
        adapter, n = self.adapter, len(weights)
        subject = _subject(adapter.name, adapter.source, Conventions(**adapter.conventions))
        request = Request(Case(f"np.ones({n})", n), 1, int(rng.integers(2**31)), START_UP)
        (job,) = subject.jobs([request])
        job = replace(
            job, given=evaluate(subject.given(request.case), weights=weights), points=points
        )
        draws = subject.read(request, subject.driver.run(job))
        if draws.batch.defect:
            raise InputError(f"Inside the filter, {adapter.name} {draws.batch.defect.text}.")
        if subject.conventions.output == "indices":
            return np.asarray(draws.batch.outputs[0])
        return np.repeat(np.arange(n), draws.counts[0])
