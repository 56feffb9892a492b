"""Fits guidance curves by a seeded pattern search, in which every trial replays the record."""

import numpy as np

from headrace.rule_curves.monthly.records import Array
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay, Replayer, replay
from headrace.rule_curves.rule import Rule, bounds_of, rule_of

_STEP_SIZES = (0.5, 0.2, 0.08, 0.03, 0.01, 0.003, 0.001)  # of a setting's range
_MOST_SWEEPS = 6
_FIRM_TRIALS = 33
_WORTH_SPILLING, _WORTH_A_SWEEP, _ROUNDING = 5e-4, 1e-5, 1e-11  # gains, as shares of the objective


Move = tuple[str, Array]  # a field of the rule, and its change at a step size of one


class Search:
    """Improves a rule by moves of a month, of a run of months, and of water between lakes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.random = np.random.default_rng(problem.settings.seed)
        self.lower, self.upper = bounds_of(problem)

    def best_from(self, starts: list[Replay]) -> Replay:
        """Searches from the best rule that these replays suggest, and scores no less than any.

        Spilling to the curve is a trap early in a search, so it is first left out.
        """
        trials = [(rule, found.sizes) for found in starts for rule in self._variants(found)]
        held_back = self.lower.spill_to_target
        plain = [(rule._replace(spill_to_target=held_back), sizes) for rule, sizes in trials]
        rule, best = self._with_less_firm(*self._improve(*self._best_of(plain)))
        scale = abs(best.value)
        rival, switched = self._best_of(trials), self._switch_spillways(rule, best)
        if rival[1].score > max(best.score + _ROUNDING * scale, switched[1].score):
            return self._improve(*rival)[1]
        return best if switched[1] is best else self._improve(*switched)[1]

    def _with_less_firm(self, rule: Rule, best: Replay) -> tuple[Rule, Replay]:
        """Search again with the firm releases capped at what the needs further down call for.

        A larger one can use up water that lower targets would put to better use, and no single
        move leads from the one to the other.
        """
        if self.problem.firm_mw or not rule.firm_release_m3s.any():
            return rule, best
        least = self._least_firm(rule, best)
        if (least.firm_release_m3s >= rule.firm_release_m3s).all():
            return rule, best
        capped = Search(self.problem)
        capped.upper = self.upper._replace(firm_release_m3s=least.firm_release_m3s)
        found = capped._improve(*self._best_of([(least, best.sizes)]))
        return found if found[1].score > best.score else (rule, best)

    def _least_firm(self, rule: Rule, best: Replay) -> Rule:
        """From the lowest lake up, the least firm release that keeps the limits best."""
        replayer, most = Replayer(self.problem, best.sizes, best.guide_m3s), self.upper
        rule = rule._replace(firm_release_m3s=self.lower.firm_release_m3s)
        for lake in np.flatnonzero(most.firm_release_m3s)[::-1]:
            releases = np.tile(rule.firm_release_m3s, (_FIRM_TRIALS, 1))
            releases[:, lake] = np.linspace(0, most.firm_release_m3s[lake], _FIRM_TRIALS)
            trials = [rule._replace(firm_release_m3s=release) for release in releases]
            kept = np.array(
                [replayer.score(t.orders(self.problem)) - replayer.value for t in trials]
            )
            rule = trials[np.argmax(kept >= kept.max() - _WORTH_A_SWEEP * abs(best.value))]
        return rule

    def _switch_spillways(self, rule: Rule, best: Replay) -> tuple[Rule, Replay]:
        """Let each lake in turn spill to its curve, if that clearly pays."""
        for lake in np.flatnonzero(rule.spill_to_target < self.upper.spill_to_target):
            spills = np.maximum(rule.spill_to_target, np.arange(len(rule.spill_to_target)) == lake)
            tried = self._best_of([(rule._replace(spill_to_target=spills), best.sizes)])
            if tried[1].score > best.score + _WORTH_SPILLING * abs(best.value):
                rule, best = tried
        return rule, best

    def _variants(self, found: Replay) -> list[Rule]:
        rule = Rule(*(self._clipped(*field) for field in rule_of(found)._asdict().items()))
        shares = np.linspace(0.1, 0.9, 9 if self.problem.firm_mw else 0)
        firm = [share * self.upper.firm_release_m3s for share in shares]
        return [rule, *(rule._replace(firm_release_m3s=release) for release in firm)]

    def _best_of(self, trials: list[tuple[Rule, Array]]) -> tuple[Rule, Replay]:
        problem = self.problem
        replayed = ((rule, replay(problem, rule.orders(problem), sizes)) for rule, sizes in trials)
        return max(replayed, key=lambda pair: pair[1].score)

    def _improve(self, rule: Rule, best: Replay) -> tuple[Rule, Replay]:
        for step_size in _STEP_SIZES:
            for _ in range(_MOST_SWEEPS):
                before = best.score
                rule, best = self._sweep(rule, best, step_size)
                best = self._resize(best, step_size)
                if best.score - before <= _WORTH_A_SWEEP * abs(best.value):
                    break
        return rule, best

    def _sweep(self, first: Rule, best: Replay, step_size: float) -> tuple[Rule, Replay]:
        """Try each move both ways, and then the sum of those that paid, which follows a ridge."""
        replayer = Replayer(self.problem, best.sizes, best.guide_m3s)
        rule, score = first, replayer.score(best.orders)
        for field, change in self._moves():
            before = rule
            rule, score = self._push(replayer, rule, score, field, step_size * change)
            if rule is before:
                rule, score = self._push(replayer, rule, score, field, -step_size * change)
        together = rule.target_hm3 - first.target_hm3
        rule, _ = self._push(replayer, rule, score, "target_hm3", together)
        found = (first, best) if rule is first else self._best_of([(rule, best.sizes)])
        return found if found[1].score > best.score else (first, best)

    def _push(
        self, replayer: Replayer, rule: Rule, score: float, field: str, change: Array
    ) -> tuple[Rule, float]:
        """Make a move, and double it for as long as that pays."""
        while True:
            moved = self._clipped(field, getattr(rule, field) + change)
            if (moved == getattr(rule, field)).all():
                return rule, score
            tried = rule._replace(**{field: moved})
            tried_score = replayer.score(tried.orders(self.problem))
            if not tried_score > score + _ROUNDING * abs(replayer.value):
                return rule, score
            rule, score, change = tried, tried_score, 2 * change

    def _clipped(self, field: str, values: Array) -> Array:
        return np.minimum(
            np.maximum(values, getattr(self.lower, field)), getattr(self.upper, field)
        )

    def _moves(self) -> list[Move]:
        moves = []
        for field in ("target_hm3", "firm_release_m3s", "supplied_share"):
            span = getattr(self.upper, field) - getattr(self.lower, field)
            for place in np.flatnonzero(span):
                moves.append((field, span * (np.arange(span.size) == place).reshape(span.shape)))
        span = self.upper.target_hm3 - self.lower.target_hm3
        lakes = np.flatnonzero(span.any(axis=0))
        for lake in np.repeat(lakes, 12):
            change = np.zeros_like(span)
            months = (self.random.integers(12) + np.arange(self.random.integers(2, 13))) % 12
            change[months, lake] = span[:, lake].max()
            if self.random.random() < 0.3 and (other := self.random.choice(lakes)) != lake:
                change[months, lake] = min(span[:, lake].max(), span[:, other].max())
                change[months, other] = -change[months, lake]
            moves.append(("target_hm3", change))
        return [moves[place] for place in self.random.permutation(len(moves))]

    def _resize(self, best: Replay, step_size: float) -> Replay:
        least, most = self.problem.size_limits
        for plant in np.flatnonzero(least < most):
            for factor in (1 + step_size, 1 / (1 + step_size)):
                sizes = best.sizes.copy()
                sizes[plant] = np.clip(sizes[plant] * factor, least[plant], most[plant])
                if (tried := replay(self.problem, best.orders, sizes)).score > best.score:
                    best = tried
                    break
        return best
