"""The linear program that gives the best step from a replay, within limits on each move."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from headrace.errors import SolveError
from headrace.river.linearisation import lake_slopes
from headrace.river.physics.equations import end_storage_hm3, mean_storage_hm3
from headrace.river.routing import shares_by_lag
from headrace.rule_curves.monthly.records import Array
from headrace.rule_curves.plant_pieces import SIZE_STEP, LinearTerms, PlantPieces
from headrace.rule_curves.program_builder import NOWHERE, OBJECTIVE, Index, ProgramBuilder
from headrace.rule_curves.replay import Replay
from headrace.solver import Solver

Moves = tuple[Array, Array]  # the furthest that each decision may go down and up


class LinearStep:
    """The decisions are the plants' sizes, and then the storages that the policy leaves free.

    `decision_at` names the decision behind each storage, at the start and at each month's end.
    """

    def __init__(self, now: Replay, plants: PlantPieces, decision_at: Index, moves: Moves) -> None:
        self.now, self.problem, self.plants = now, now.problem, plants
        self.cascade, self.weights = now.problem.cascade, now.problem.weights
        self.lp = lp = ProgramBuilder()
        self.moves = lp.columns(*moves)
        self.storage = np.append(self.moves, NOWHERE)[decision_at]
        self.storage_hm3 = np.vstack([now.orders.start, now.orders.target])
        self.pieces = lp.columns(0, plants.piece_hm3)
        shape = self.cascade.limits.shape
        self.spill = lp.columns(np.zeros(shape), np.inf)
        self.balance = lp.rows(np.zeros(shape), 0)  # what comes in, less what goes out or stays
        self._add_lakes(np.append(moves[1] - moves[0], 0)[decision_at])
        self._add_releases()
        self._add_withdrawals()
        self._add_earnings()

    def solve(self, solver: Solver) -> tuple[Array, Array, Array]:
        """Each decision's move, the supplies, and the plants' net flows."""
        try:
            solution = np.append(solver.solve(self.lp.program()).x, 0.0)  # the last is NOWHERE
        except SolveError as error:
            raise SolveError(
                f"rule_curves: {error} Check that storages are in hm3, flows in m3/s, and that no "
                "limit or penalty is absurdly large."
            ) from error
        moves, flow = solution[self.moves], self.plants.flow
        passed = flow.at_least_load + solution[self.pieces].sum(axis=-1)
        passed += flow.per_size * moves[: passed.shape[1]]
        for reservoirs, per_hm3 in self._head_terms(flow):
            change = solution[self.storage[:, reservoirs]]
            passed += per_hm3 * mean_storage_hm3(change[:-1], change[1:])
        return moves, solution[self.supplies].sum(axis=0), passed

    def _add_lakes(self, window_hm3: Array) -> None:
        """Slopes are secants over the window of the move, which smooths the corners of a table."""
        lp, limits = self.lp, self.cascade.limits
        mean = mean_storage_hm3(self.storage_hm3[:-1], self.storage_hm3[1:])
        half = (window_hm3[:-1] + window_hm3[1:]) / 8 + self.problem.rounding_hm3
        low = np.maximum(mean - half, np.minimum(limits["lowest"], mean))
        high = np.minimum(mean + half, np.maximum(limits["highest"], mean))
        self.level_per_hm3, lost, lost_per_hm3 = np.zeros((3, *mean.shape))
        for r, reservoir in enumerate(self.problem.river.reservoirs):
            lake, depth_mm = reservoir.lake, reservoir.evaporation_mm
            slopes = lake_slopes(lake, low[:, r], high[:, r], depth_mm)
            self.level_per_hm3[:, r], lost_per_hm3[:, r] = slopes
            lost[:, r] = lake.evaporation_hm3(mean[:, r], depth_mm) if depth_mm.any() else 0.0
        gained = limits["inflow"] + limits["in_transit"]
        unreleased = end_storage_hm3(self.storage_hm3[:-1], gained, lost)
        lp.add_constant(self.balance, unreleased - self.storage_hm3[1:])
        lp.add(self.balance, self.storage[:-1], 1 - lost_per_hm3 / 2)
        lp.add(self.balance, self.storage[1:], -1 - lost_per_hm3 / 2)
        self._soften(self.balance, 1, self.weights.storage)
        if not self.problem.settings.cyclic:
            floor = self.problem.end_floor_hm3(self.now.orders.start)
            end = lp.rows(floor - self.storage_hm3[-1], np.inf)
            lp.add(end, self.storage[-1], 1)
            self._soften(end, 1, self.weights.end_storage)

    def _add_releases(self) -> None:
        lp, limits, stations = self.lp, self.cascade.limits, self.cascade.stations
        least = lp.rows(limits["least"], np.inf, where=limits["least"] > 0)
        most = lp.rows(-np.inf, limits["most"], where=np.isfinite(limits["most"]))
        self._soften(least, 1, self.weights.release)
        self._soften(most, -1, self.weights.release)
        spillway = lp.rows(-np.inf, limits["most_spill"], where=np.isfinite(limits["most_spill"]))
        lp.add(spillway, self.spill, 1)
        self._soften(spillway, -1, self.weights.release)
        environment = lp.columns(0, limits["environment"], where=limits["environment"] > 0)
        self._reward(environment, self.weights.environment)
        riverbed, dams = np.array([self.spill, environment]), limits.shape[1]
        for rows, sign in ((self.balance, -1), (least, 1), (most, 1)):
            lp.add(rows, riverbed, sign)
            self._add_plants(rows[:, stations["reservoir"]], self.plants.flow, sign)
        for rows, shares in self._arrivals(slice(dams)):
            lp.add(rows, riverbed, shares)
        for rows, shares in self._arrivals(slice(dams, dams + len(stations))):
            self._add_plants(rows, self.plants.flow, shares)

    def _add_withdrawals(self) -> None:
        intakes, must, weights = self.cascade.intakes, self.cascade.must_supply, self.weights
        parts = np.array([must, self.problem.demand - must])
        self.supplies = self.lp.columns(0, parts, where=parts > 0)
        self._reward(self.supplies[0], weights.must_supply)
        self._reward(self.supplies, weights.optional_supply)
        self.lp.add(self.balance[:, intakes["reservoir"]], self.supplies, -1)
        for rows, shares in self._arrivals(
            slice(self.now.flows.sent.shape[1] - len(intakes), None)
        ):
            self.lp.add(rows, self.supplies, shares)

    def _add_earnings(self) -> None:
        problem, sizes, shape = self.problem, self.now.sizes, self.plants.load.shape
        self._add_plants(np.full(shape, OBJECTIVE), self.plants.value, 1 / self.weights.water)
        dearer = problem.capital_cost(sizes + SIZE_STEP) - problem.capital_cost(sizes)
        self._reward(self.moves[: len(sizes)], -dearer / SIZE_STEP)
        if problem.firm_mw:
            firm = self.lp.columns(-np.inf, problem.firm_mw)
            self._reward(firm, self.weights.firm_per_mw)
            months = self.lp.rows(np.zeros((shape[0], 1)), np.inf)
            self.lp.add(months, firm, -1)
            self._add_plants(np.broadcast_to(months, shape), self.plants.power, 1)

    def _add_plants(self, rows: Index, terms: LinearTerms, factor: Array | float) -> None:
        if (rows == NOWHERE).all():
            return
        lp, dams = self.lp, self.cascade.stations["reservoir"]
        spilt = self.now.flows.balance["spill"][:, dams]
        lp.add_constant(rows, factor * (terms.at_least_load - terms.per_spill_hm3 * spilt))
        lp.add(rows[..., None], self.pieces, np.expand_dims(factor, -1) * terms.per_piece_hm3)
        lp.add(rows, self.spill[:, dams], factor * terms.per_spill_hm3)
        lp.add(rows, self.moves[: len(dams)], factor * terms.per_size)
        for reservoirs, per_hm3 in self._head_terms(terms):
            ends = self.storage[:, reservoirs]
            lp.add(rows, np.array([ends[:-1], ends[1:]]), factor * per_hm3 / 2)

    def _head_terms(self, terms: LinearTerms) -> list[tuple[Index, Array]]:
        """Slopes against the mean storage above each plant, and below it where that counts."""
        upper, lower = self.cascade.stations["reservoir"], self.cascade.stations["downstream"]
        slopes = [(upper, terms.per_level_m * self.level_per_hm3[:, upper])]
        drowned = np.array([p.powerhouse.tailwater is None for p in self.problem.river.plants])
        if drowned.any():
            slopes.append((lower, -terms.per_level_m * self.level_per_hm3[:, lower] * drowned))
        return slopes

    def _arrivals(self, outlets: slice) -> Iterator[tuple[Index, Array]]:
        """For each lag, by month and outlet: the balance that the water reaches, and its share.

        Where a plant now pumps, its flow is taken to leave the lake below at once.
        """
        river, pumping = self.problem.river, self.now.flows.sent[:, outlets] < 0
        rows: dict[int, Index] = defaultdict(lambda: np.full(pumping.shape, NOWHERE))
        shares: dict[int, Array] = defaultdict(lambda: np.zeros(pumping.shape))
        for column, (to, returned, travel_time_h) in enumerate(river.outlets[outlets]):
            if to is None:
                continue
            rows[0][:, column] = self.balance[:, to]
            for lag, share in shares_by_lag(river.hours, travel_time_h):
                rows[lag][: len(share), column] = self.balance[lag:, to]
                shares[lag][: len(share), column] = returned * share
        for lag, reached in rows.items():
            yield reached, np.where(pumping, lag == 0, shares[lag])

    def _soften(self, rows: Index, sign: float, cost_per_hm3: float) -> None:
        slack = self.lp.columns(0, np.inf, where=rows != NOWHERE)
        self.lp.add(rows, slack, sign)
        self._reward(slack, -cost_per_hm3)

    def _reward(self, columns: Index, per_unit: ArrayLike) -> None:
        self.lp.add(OBJECTIVE, columns, np.asarray(per_unit) / self.weights.water)
