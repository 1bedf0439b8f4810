"""Drive a Python function through one or more channels."""

import inspect
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from ..contract.case import Case
from ..contract.conventions import Conventions
from ..contract.driver import Batch, Defect, Driver, Job, Profile
from ..contract.subject import Request, Subject
from ..contract.text import printable
from .channels import START_UP, Channel
from .child import ChildFailedError
from .runtime.caller import Plan
from .runtime.randomness import ARGUMENTS, SOURCES, seed_of
from .runtime.service import Message
from .runtime.signature import Layout
from .runtime.twister import twister_keys
from .targets import Adapter

#: Seconds allowed for a first call, which may compile.
FIRST_CALL = 30.0
#: A few calls on ordinary weights, made to learn how the function takes its randomness.
PROBE = Request(Case.of([3, 4, 6, 7]), calls=24, seed=1, timeout=FIRST_CALL)


class PythonDriver(Driver):
    def __init__(
        self, adapter: Adapter, channels: Sequence[Channel], declared: Conventions
    ) -> None:
        self._adapter, self._channels = adapter, channels
        # A thread each, since a worker is tied to the life of the thread that started it.
        self._threads = [ThreadPoolExecutor(1) for _ in channels] if len(channels) > 1 else []
        self._warms_up = False
        facts = channels[0].ask({"do": "describe"}, START_UP)
        self._layout = Layout(*facts["layout"])
        version = channels[0].ask({"do": "version", "package": adapter.package}, START_UP)
        self.profile = Profile(
            name=adapter.name,
            version=version["version"],
            takes_m=self._layout.takes("m"),
            takes_points=self._layout.takes("points"),
            takes_seed=self._layout.takes("rng"),
            steerable=False,
            scheme=adapter.scheme,
            environment=facts["environment"],
        )
        (self._probe,) = Subject(self, declared).jobs([PROBE])
        self._plan = self._find_plan(facts["arguments"])
        self.profile = replace(self.profile, steerable=self._plan.planting() is not None)
        if self._threads and not self._follows_its_seeds():
            # Copies of a module's own generator would all draw the same numbers.
            self._threads = []

    def _follows_its_seeds(self) -> bool:
        first, again = self.run(self._probe), self.run(self._probe)
        return np.array_equal(first.outputs, again.outputs)

    def _find_plan(self, arguments: list[str | None]) -> Plan:
        """The first kind of generator that the function obeys or, failing that, accepts."""
        accepted = []
        for argument in arguments:
            self._plan = Plan(argument, [])
            first = self.run(self._probe)
            if first.defect and first.defect.fatal:
                return self._plan
            if not first.defect or first.defect.kind != "exception":
                accepted.append(argument)
                again = self.run(replace(self._probe, ambient_seed=self._probe.ambient_seed + 9))
                if np.array_equal(first.outputs, again.outputs):
                    accepted = [argument]
                    break
        self._plan, self._warms_up = Plan((accepted or arguments)[0], []), True
        try:
            reply = self._channels[0].ask(self._message("sources", self._probe), FIRST_CALL)
        except ChildFailedError:
            return self._plan
        return Plan(self._plan.argument, reply["sources"])

    def _message(self, action: str, job: Job) -> Message:
        return {"do": action, "plan": self._plan, **vars(job)}

    def run(self, job: Job) -> Batch:
        return self._run_on(self._channels[0], job)

    def _run_on(self, channel: Channel, job: Job) -> Batch:
        try:
            if self._warms_up and not channel.warm:
                # After a restart, compiling again must not be taken for a hang.
                channel.ask(self._message("run", self._probe), FIRST_CALL)
            channel.warm = True
            reply = channel.ask(self._message("run", job), job.timeout)
        except ChildFailedError as failure:
            defect = replace(failure.defect, text=printable(failure.defect.text))
            return Batch(np.empty((0, job.width), np.int64), defect)
        problem = reply["problem"]
        defect = problem and Defect(problem[0], printable(problem[1], 300), problem[2])
        return Batch(reply["outputs"], defect, reply["changed_at"], reply["seconds"])

    def run_all(self, jobs: Sequence[Job]) -> Generator[Batch, None, None]:
        if not self._threads or len(jobs) == 1:
            yield from super().run_all(jobs)
            return
        pending: deque[Future[Batch]] = deque()
        try:
            for k, job in enumerate(jobs):
                lane = k % len(self._threads)
                pending.append(self._threads[lane].submit(self._run_on, self._channels[lane], job))
                if len(pending) > 2 * len(self._threads):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except GeneratorExit:
            wait([future for future in pending if not future.cancel()])
            raise

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown(wait=False, cancel_futures=True)
        for channel in self._channels:
            channel.interrupt()
        for thread in self._threads:
            thread.shutdown()
        for channel in self._channels:
            channel.close()

    def prelude(self) -> str:
        modules = {SOURCES[name].module for name in self._plan.sources}
        if self._plan.argument:
            kind = ARGUMENTS[self._plan.argument]
            modules |= {kind.module, kind.make.partition(".")[0]}
        imports = [f"import {module}" for module in sorted(modules - {"numpy", "np"})]
        return "\n".join([*imports, self._adapter.source])

    def seeding(self, seed: int | str, ambient_seed: int | str, calls: int) -> str:
        def filled(expression: str, value: int | str) -> str:
            return expression.removesuffix("seed)") + f"{value})"

        def own_seed(name: str) -> int | str:
            if isinstance(ambient_seed, int):
                return seed_of(name, ambient_seed)
            return f"{ambient_seed} + {seed_of(name, 0)}"

        lines = [filled(SOURCES[name].seed, own_seed(name)) for name in self._plan.sources]
        if self._plan.argument:
            lines.append(f"rng = {filled(ARGUMENTS[self._plan.argument].make, seed)}")
        return "\n".join(lines)

    def steering(self, uniforms: str, seed: int) -> str:
        make, plant = self._plan.planting() or ("None", "None")
        body = inspect.getsource(twister_keys).split("\n", 1)[1]
        lines = [f"def twister_keys(uniforms, seed):\n{body}"]
        lines += [f"uniforms = {uniforms}", f"(key,) = twister_keys([uniforms], {seed})"]
        return "\n".join([*lines, *([f"rng = {make}"] if self._plan.argument else []), plant])

    def call(self, weights: str) -> str:
        argument = self._plan.argument
        return self._layout.call(weights, ARGUMENTS[argument].passed if argument else "")
