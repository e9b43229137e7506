"""The loop that runs a schedule, and logs it."""

import math
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from fractions import Fraction

from optopo.support.decimals import format_amount
from optopo.support.progress import Progress

from ..run import Run
from .state import SolverState
from .steps import IN_TURN_SHARE, Phase, Schedule, Stage, Step

# HiGHS may stop this much before its deadline.
_NEARLY_LATE_SECONDS = 0.05
_CHOICES = {"close": "those of them that are close to the best", "best": "the best of them"}


class Driver:
    def __init__(self, state: SolverState, run: Run) -> None:
        self.state, self.run, self._in_turn = state, run, state.options.in_turn
        self._stage = ""
        self._results: dict[str, int] = {}  # the profit of each improver's last plan
        self._start_profit = 0  # of the plan that the improvers last started from
        self._overruns: dict[str, float] = {}  # the seconds by which its last turn ended late
        # Turning a large routing into a checked plan takes time too.
        finishing = state.tuning.finishing_seconds_per_hop * state.incumbent.fewest_hops_in_all
        self._whole = run.part(seconds=max(run.remaining - finishing, run.remaining / 2))
        self._background = self._whole.part()
        self._until_closed = [self._background]
        self._thread = ThreadPoolExecutor(1)
        self._jobs: list[Future[None]] = []

    def follow(self, schedule: Schedule) -> None:
        """Improve the incumbent until the schedule ends, time is up or the user interrupts."""
        for line in self._description(schedule):
            self.run.report(line)
        incumbent, self._stage = self.state.incumbent, schedule.stages[0].name
        incumbent.on_improvement = self._on_improvement
        self._on_improvement(incumbent.bound_source)
        self.run.watch(lambda: self._run_stages(schedule.stages), self._status)

    def _run_stages(self, stages: list[Stage]) -> None:
        try:
            for stage in stages:
                self._run_stage(stage)
        finally:
            self._background.stop()
            self._thread.shutdown()
        for job in self._jobs:
            job.result()

    def _run_stage(self, stage: Stage) -> None:
        self._stage, budget = stage.name, self._whole.part(stage.share, seconds=stage.seconds)
        if stage.for_profit:
            self._until_closed.append(budget)
            self._stop_if_closed()
        # The bounds on profit go on to the end of the run. Those on cost belong to their stage.
        beside, earlier = self._background if stage.for_profit else budget, len(self._jobs)
        for step in stage.steps:
            if self._is_beside(step):
                self._jobs.append(self._thread.submit(self._run_beside, step, beside))
            else:
                self.state.start = self.state.incumbent.routing
                self._run_step(step, budget)
        if not stage.for_profit:
            self._jobs[earlier:] = [job for job in self._jobs[earlier:] if not job.cancel()]
            wait(self._jobs[earlier:])

    def _run_beside(self, step: Step, budget: Run) -> None:
        self.run.busy = 1
        try:
            self._run_step(step, budget)
        finally:
            self.run.busy = 0

    def _run_step(self, step: Step, budget: Run) -> None:
        """A phase that ends early, or late, changes the time of those that come after the step."""
        turns = list(self._turns(step))
        share = self._share(step) / max(len(turns), 1)
        seconds, rounds = share * budget.remaining, min(share * budget.rounds, step.rounds)
        for phase, reason in turns:
            overrun = max(self._overruns.get(phase.name, 0), 0)
            part = budget.part(seconds=max(seconds - overrun, 0), rounds=rounds)
            part.name = phase.name
            if step.required or (not part.over and step.when.holds(self.state)):
                self._take_turn(phase, part, self._announcement(step, part, reason))
            elif not part.over:
                self._log(f"no {phase.name}: {step.when.otherwise}")
            self.run.hurried |= part.expired and not step.required

    def _take_turn(self, phase: Phase, part: Run, announcement: str) -> None:
        self._log(announcement)
        if (profit := phase.action(self.state, part)) is not None:
            self._results[phase.name] = profit
            self._start_profit = self.state.incumbent.problem.profit_of(self.state.start)
        self._overruns[phase.name] = part.elapsed - part.time_limit

    def _turns(self, step: Step) -> Iterator[tuple[Phase, str]]:
        """Each with its reason."""
        if step.among == "all":
            yield from ((phase, step.purpose) for phase in step.phases)
            return
        if step.among == "unfinished":
            source = self.state.incumbent.bound_source
            if self._overruns.get(source, -math.inf) > -_NEARLY_LATE_SECONDS:
                yield from ((p, step.purpose) for p in step.phases if p.name == source)
            return
        ranked = sorted(step.phases, key=lambda phase: -self._results.get(phase.name, 0))
        chosen = ranked[:1] if step.among == "best" else self._contenders(ranked)
        if not self.state.incumbent.gap_is_closed and step.among == "close":
            self._log(f"results: {', '.join(f'{p.name} {self._result_of(p)}' for p in ranked)}")
            if not chosen:
                why = "the best cannot go on from a plan" * ranked[0].from_scratch
                self._log(f"no runoff: {why or 'no other improver is close to the best'}")
        for place, phase in enumerate(chosen, 1):
            standing = f"its plan of {self._result_of(phase)} ranks {place} of {len(ranked)}"
            yield phase, f"{step.purpose}, since {standing}"

    def _contenders(self, ranked: list[Phase]) -> list[Phase]:
        """Those near the best result, or with half its gain. One alone needs no runoff."""
        best = self._results.get(ranked[0].name, 0)
        least = (1 - Fraction(self.state.tuning.runoff_margin)) * best
        if self._start_profit:
            least = min(least, Fraction(self._start_profit + best, 2))
        close = [phase for phase in ranked if self._results.get(phase.name, 0) >= least]
        return [] if len(close) < 2 or ranked[0].from_scratch else close

    def _result_of(self, phase: Phase) -> str:
        profit = self._results.get(phase.name, 0)
        return format_amount(self.state.incumbent.problem.profit_amount(profit))

    def _log(self, line: str) -> None:
        self.run.report(f"{self.run.elapsed:8.3f} s  -- {line}")

    def _is_beside(self, step: Step) -> bool:
        return step.background and not self._in_turn

    def _share(self, step: Step) -> float:
        return step.share * (IN_TURN_SHARE if step.background and self._in_turn else 1)

    def _on_improvement(self, source: str) -> None:
        self.run.report(self._status(source))
        self._stop_if_closed()

    def _stop_if_closed(self) -> None:
        if self.state.incumbent.gap_is_closed:
            for part in self._until_closed:
                part.stop()

    def _status(self, source: str | None = None) -> Progress:
        fraction = min(1.0, self.run.elapsed / self.run.time_limit) or None
        return Progress(self._stage, fraction, source=source, **self.state.incumbent.figures())

    def _description(self, schedule: Schedule) -> Iterator[str]:
        yield "Steps, each with the most that it gets of the time or rounds that are left:"
        for stage in (stage for stage in schedule.stages if stage.steps):
            most = f", at most {stage.seconds:.3g} s" if math.isfinite(stage.seconds) else ""
            aim = "throughput" if stage.for_profit else "cost"
            yield f"  For {aim}, {stage.share:.0%} of the rest of the run{most}"
            for step in stage.steps:
                names = _CHOICES.get(step.among) or ", ".join(phase.name for phase in step.phases)
                thread = self._thread_of(step)
                yield f"    {self._share(step):>4.0%}  {names}{thread}, {step.purpose}"
        for name, reason in schedule.left_out.items():
            yield f"  No {name}: {reason}."

    def _announcement(self, step: Step, part: Run, reason: str) -> str:
        limits = [f"{part.time_limit:.2f} s"] * math.isfinite(part.time_limit)
        limits += (
            [f"{part.rounds:,.0f} rounds"] * math.isfinite(part.rounds) * (not step.background)
        )
        most = f", at most {' or '.join(limits)}" if limits and not step.required else ""
        return f"{part.name}{self._thread_of(step)}{most}, {reason}"

    def _thread_of(self, step: Step) -> str:
        return " in the background" if self._is_beside(step) else ""
