"""Everything that can happen between two stretches, and making the point consistent after it."""

from __future__ import annotations

from collections.abc import Container, Mapping

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, SolverError, warn
from ..modeling.events import Sequence, When
from ..modeling.expression import TIME, Param, Switch, Symbol
from ..modeling.functions import lost_jump
from ..results.trajectory import Trajectory, record
from ..structure.dae import Dae
from ..structure.kernel import Kernel
from ..structure.rows import with_watched
from .delays import Delays
from .integrator import Integrator, Outcome
from .jumps import Jumps
from .motion import Motion, no_pasts
from .parameters import check_together
from .point import Point
from .request import Request
from .sampling import Samplers
from .schedule import TIMED, Schedule, same_time
from .sequences import Sequences
from .tolerances import Tolerances
from .triggers import Trigger, Triggers, require_state

_RESOLVED = 100.0  # times its atol; a smaller state is known to worse than 1 %
_MOST_ROUNDS = 100


class Events:
    """It keeps the run's `point`, and the `log` of what has happened."""

    def __init__(
        self, dae: Dae, request: Request, trajectory: Trajectory, schedule: Schedule | None
    ) -> None:
        self._dae, self._trajectory, self._listener = dae, trajectory, request.listener
        self._begin = request.begin
        for event in request.events:
            if not isinstance(event, (When, Sequence, *TIMED)):
                raise ModelError(
                    f"events= holds {event!r}, which is no event. Use ps.Step, ps.Pulse, ps.Ramp, "
                    "ps.Profile, ps.Follow, ps.When(condition) or ps.Sequence(name, *stages)."
                )
        timed = [event for event in request.events if isinstance(event, TIMED)]
        self.schedule = schedule or Schedule(dae, [*dae.system.follows, *timed], request.begin)
        whens = [*dae.system.events, *(e for e in request.events if isinstance(e, When))]
        self._triggers = triggers = Triggers(dae, whens)
        recipes = [event for event in request.events if isinstance(event, Sequence)]
        self.sequences = sequences = Sequences(dae, recipes)
        self.samplers = Samplers(dae.system.samples, request.end)
        followed = with_watched(leaves(*(e for f in self.schedule.follows.values() for e in f)))
        held = [leaf for leaf in [*triggers.leaves, *followed] if isinstance(leaf, Switch)]
        read = [*triggers.read, *leaves(*(v for s in self.samplers.all for v in s.reads))]
        read += request.listener.wanted([*dae.switches, *held])
        staged = [*sequences.leaves, *sequences.read]
        extra = dict.fromkeys([*triggers.leaves, *followed, *staged, *filter(dae.is_unknown, read)])
        tolerances = Tolerances(dae, request.rtol, request.atol)
        moving = {*self.schedule.moving, *dae.delays}
        # A stage's condition is passive too, until its stage comes.
        idle = [*triggers.passive, *sequences.switches]
        acting = {*followed, *sequences.read, *triggers.active}
        passive = dict.fromkeys(switch for switch in idle if switch not in acting)
        self.point = Point(dae, tolerances, extra, moving, passive)
        self.point.values[0] = request.begin
        self.log: list[tuple[float, str]] = []
        self.delays = Delays(self.point)
        self.integrator = Integrator(self.point, self.log, moving)
        self.jumps = Jumps(Integrator(self.point, self.log, set(dae.impulsive)))
        reported = [leaf for leaf in [*dae.switches, *followed] if isinstance(leaf, Switch)]
        self._acted: list[Trigger] = []  # at this moment
        self._seeded: set[Symbol] = set()  # those that have been warned of
        self._reported = {s: self.point.slots[s] for s in reported if s not in dae.gates}
        self._inherited: dict[int, float] = {}  # sides of switches before the start, by slot
        self._bounced: set[int] = set()
        self.stopped = False

    def drive_to(self, t: float, values: np.ndarray | None = None) -> None:
        """Set time, and whatever is given and moves with it."""
        values = self.point.values if values is None else values
        self.schedule.drive(values, t)
        if self.delays.has_begun:
            self.delays.drive(values, t)

    def drive(self) -> None:
        self.drive_to(self.point.t)

    def motion(self) -> Motion:
        """What moves in the stretch that starts now."""
        origin, schedule = self.point.t, self.schedule
        return Motion(
            schedule.ramps(origin),
            lambda tau: self.drive_to(origin + tau),
            schedule.longest_step,
            *schedule.follow,
            self.delays.pasts if self.delays.all else no_pasts,
        )

    def prepare_stretch(self, end: float) -> None:
        if self.delays.all:
            self.delays.require_followable(end - self.point.t)
            self.delays.note_corners(*self.ahead())

    @property
    def soon(self) -> float:
        return self.point.t + same_time(self.point.t)

    @property
    def _next_change(self) -> float:
        sources = (self.schedule, self.point.watch, self.delays, self.sequences)
        return min(source.next_time for source in sources)

    @property
    def next_time(self) -> float:
        """When something next happens that is known in advance."""
        return min(self._next_change, self.samplers.next_time)

    def ahead(self) -> tuple[np.ndarray, float]:
        """The values a moment along the trajectory from a solved point, and that moment."""
        point, t = self.point, self.point.t
        scale = min(
            [1.0, self.schedule.longest_step, *(self.delays.lags if self.delays.all else ())]
        )
        rates, nudge = point.rates(lambda tau: self.drive_to(t + tau), scale)
        later = point.values.copy()
        self.drive_to(t + nudge, later)
        later[point.form.y_slots] += nudge * rates
        return later, nudge

    def note(self, t: float) -> None:
        """A passive switch has changed, at a time that the run has passed."""
        self.log += [(t, trigger.what) for trigger in self._triggers.due(self.point.values)]

    def restate(self, changes: dict[Symbol, float], what: str) -> None:
        """Give parameters and states new values now, as an event would."""
        for target in filter(self._dae.is_unknown, changes):
            require_state(self._dae, target, what)
        self._assign(changes)
        if self._trajectory.marks:  # else the run has yet to open, and will then see to this
            self._fire()

    def inherit(self, earlier: np.ndarray) -> None:
        """The run starts with a step from these values, which may make a condition become true."""
        watch, earlier = self.point.watch, earlier.copy()
        watch.set_sides(earlier)
        untimed = [s for s in watch.timed if not any(leaf is TIME for leaf in leaves(s.gap))]
        slots = (self.point.slots[switch] for switch in [*watch.located, *untimed])
        self._inherited = {slot: earlier[slot] for slot in slots}

    def arm(self, continues: bool) -> None:
        """A `When` that sits on its boundary at the start fires if the run moves into it."""
        point, watch, values = self.point, self.point.watch, self.point.values
        watch.hold(values)
        own = set(self._triggers.leaves).difference(self._dae.switches, self.sequences.leaves)
        for index in np.flatnonzero(watch.gaps(values) == 0).tolist() if watch.located else ():
            if watch.located[index] in own:
                watch.set_side(index, False, values)
        earlier = values.copy()
        earlier[0] -= 4 * same_time(point.t)
        if not continues:
            watch.set_timed_sides(earlier)
            watch.set_timed_sides(values)
        earlier[list(self._inherited)] = list(self._inherited.values())
        self._triggers.arm(earlier, point.slots, continues)

    def handle(self, outcome: Outcome, is_last: bool) -> None:
        """Act on everything that happens at the present time."""
        point, watch = self.point, self.point.watch
        crossed = [] if outcome.crossed is None else [watch.located[i] for i in outcome.crossed]
        if watch.next_time <= self.soon:
            crossed += watch.next_switches
        self._listener.before(point, crossed, self.ahead)
        if crossed or self._next_change <= self.soon or outcome.is_event:
            self._change(outcome)
        elif outcome.tau and not is_last:
            point.solve()
        self._fire()
        while self.samplers.next_time <= self.soon and not self.stopped:
            self._assign(self.samplers.take(point, self.point.t))
            self._fire()
        self._listener.after(point)

    def _change(self, outcome: Outcome) -> None:
        point, values = self.point, self.point.values
        if outcome.reselect or self.jumps.possible:
            point.solve()
        if outcome.reselect:
            point.choose_states()
        before = values.copy()
        point.watch.hold(values)
        if (switch := point.watch.flip(outcome.crossed, values, point.t - self._begin)) is not None:
            raise SolverError(
                f"The switch '{switch}' chatters: each change of side drives it straight back. "
                "Give it a dead band with two When events, or smooth it with ps.tanh."
            )
        self.log += [(self.point.t, what) for what in self.schedule.apply(values, self.point.t)]
        self._settle(before)

    def _settle(self, before: np.ndarray, assigned: Mapping[Symbol, float] | None = None) -> None:
        values = self.point.values
        self.point.watch.set_timed_sides(values)
        self.schedule.drive(values, self.point.t)
        self.delays.turn()
        check_together(self._dae, values, before)
        self.jumps.settle(before, self.drive, assigned or {})
        for switch, slot in self._reported.items():
            if values[slot] != before[slot]:
                self.log.append(
                    (self.point.t, f"{switch} becomes {'true' if values[slot] else 'false'}")
                )
                if switch.differentiated:
                    self._check_continuous(switch)

    def _check_continuous(self, switch: Switch) -> None:
        point, other_side = self.point, self.point.values.copy()
        other_side[point.slots[switch]] = 1 - other_side[point.slots[switch]]
        inside = [x for x in switch.differentiated if all(s in point.slots for s in leaves(x))]
        cache = self._dae.cache.setdefault("differentiated", {})
        if (key := (switch, len(inside), len(point.values))) not in cache:
            cache[key] = Kernel(inside, point.slots)
        for x, old, new in zip(inside, cache[key](other_side), cache[key](point.values)):
            if abs(new - old) > 1e-4 * max(abs(old), abs(new)) + 1e-8:
                warn(lost_jump(x, switch))

    def _fire(self) -> None:
        self._fire_triggers()
        while self.sequences.all and not self.stopped:
            if not (due := self.sequences.due(self.point)):
                self.point.watch.await_only(self.sequences.awaited)
                return
            self._carry_out(due)
            self._fire_triggers()

    def _carry_out(self, due: list[Trigger]) -> None:
        self.log += [(self.point.t, trigger.what) for trigger in due]
        self.stopped |= any(trigger.event.stop for trigger in due)
        if acting := [trigger for trigger in due if trigger.targets]:
            self._act(acting)

    def _fire_triggers(self) -> None:
        for _ in range(_MOST_ROUNDS):
            due = self._triggers.due(self.point.values)
            if due:
                last = due[0]
                self._carry_out(due)
            elif self._acted:  # only now is it known which way the events have left the motion
                self._rearm(self._acted)
                self._acted = []
            else:
                return
        raise SolverError(
            f"The event '{last.what}' chatters: events set each other off without end. Leave a "
            "dead band between their conditions."
        )

    def _act(self, due: list[Trigger]) -> None:
        form = self.point.form
        changes: dict[Symbol, float] = {}
        for trigger in due:
            new = trigger.evaluate(form, self.point.values)
            for target, value in zip(trigger.targets, new):
                if not np.isfinite(value):
                    raise ModelError(
                        f"The event '{trigger.what}' gives {target.name} no finite value."
                    )
                earlier = changes.get(target)
                if earlier is not None and (earlier != value or target in trigger.reads):
                    warn(
                        f"Two events set {target.name} at the same moment, both from the values "
                        f"before it, and only the last counts: '{trigger.what}'. Join them in one "
                        "When, or part their conditions."
                    )
                changes[target] = value
        # A block that tidies its own parameter, as on going to manual, cancels no event on it.
        system = self._dae.system
        built_in = {id(trigger) for trigger in self._triggers.all[: len(system.events)]}
        own = [(t.what, s) for t in due if id(t) in built_in for s in t.targets]
        kept = {s for what, s in own if s.owner in system.loops and what.startswith(f"{s.owner} ")}
        self._assign(changes, kept)
        self._acted = [*self._acted, *due]

    def _assign(
        self, changes: Mapping[Symbol, float] | Mapping[Param, float], kept: Container[Symbol] = ()
    ) -> None:
        """Give parameters and states new values, and make the rest consistent."""
        point, values = self.point, self.point.values
        assigned = {target: new for target, new in changes.items() if self._dae.is_unknown(target)}
        if assigned:
            point.choose_states(keep={target.base for target in assigned})
            self._mark()
        before = values.copy()
        point.watch.hold(values)
        for target, value in changes.items():
            if isinstance(target, Param) and target in kept:
                self.schedule.rebase(target, value, point.t)
            elif isinstance(target, Param):
                self.schedule.release(target, values)
            values[point.slots[target]] = value
        self._settle(before, assigned)
        if assigned:
            self._mark()
            self._warn_of_seeds(assigned, before)

    def _warn_of_seeds(self, assigned: Mapping[Symbol, float], before: np.ndarray) -> None:
        """A state that was zero, and is given a trace such as an inoculum, may lose it as error."""
        point = self.point
        seeds = {s: new for s, new in assigned.items() if new and not before[point.slots[s]]}
        if not seeds or point.t == self._begin:
            return
        for state, atol in zip(point.form.y, point.tolerances.absolute(point.form, point.values)):
            if abs(seeds.get(state, np.inf)) < _RESOLVED * atol and state not in self._seeded:
                self._seeded.add(state)
                warn(
                    f"An event sets {state.name} to {seeds[state]:.3g}, which is too near to its "
                    f"atol of {atol:.3g} to be followed. Give "
                    f"atol={{{state.name!r}: {abs(seeds[state]) * 1e-6:.0e}}}."
                )

    def _mark(self) -> None:
        """The balance counts what an event adds to a state, once the run has opened."""
        if marks := self._trajectory.marks:
            marks.append(record(self.point.form, self.point.values))

    def _rearm(self, fired: list[Trigger]) -> None:
        """An action that turns the motion round, as a bounce does, makes its condition false."""
        watch, values = self.point.watch, self.point.values
        if not watch.located:
            return
        own = {switch for trigger in fired for switch in trigger.switches}
        near = np.flatnonzero(watch.near_zero(values)).tolist()
        indices = [index for index in near if watch.located[index] in own]
        if not indices:
            return
        motion = watch.gaps(self.ahead()[0]) - watch.gaps(values)
        for index in indices:
            if index in self._bounced and watch.flutters(index):
                raise SolverError(
                    f"The event '{fired[0].what}' chatters: it comes ever faster. Add an event "
                    "or a condition that brings the motion to rest."
                )
            if motion[index] < 0:
                self._bounced.add(index)
            if motion[index]:
                watch.set_side(index, motion[index] > 0, values)
