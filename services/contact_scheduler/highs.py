"""Hands part of a model to HiGHS, with the other columns held at their present values."""

from typing import NamedTuple

import highspy
import numpy as np

from contact_scheduler.model import Model
from groundlink.orbit.vectors import Floats, Ints


class Answer(NamedTuple):
    """`values` are the free columns', or None. `bound` is on their part of the objective."""

    values: Floats | None
    bound: float
    is_optimal: bool
    reduced: Floats | None = None


def optimise(
    model: Model,
    gains: Floats,
    free: Ints,
    current: Floats,
    time_limit_s: float,
    *,
    relaxed: bool = False,
    gap: float = 0.0,
) -> Answer:
    place = np.full(len(gains), -1, np.int32)
    place[free] = np.arange(len(free))
    is_free = place[model.columns] >= 0
    held = np.bincount(
        model.rows, model.weights * current[model.columns] * ~is_free, len(model.limits)
    )
    rows, counts = np.unique(model.rows[is_free], return_counts=True)
    columns, weights = place[model.columns[is_free]], model.weights[is_free]
    limits, costs, uppers = (model.limits - held)[rows], gains[free], model.uppers[free]
    plain_bound = float(costs.clip(0) @ uppers)

    programme = highspy.HighsLp()
    programme.num_col_, programme.num_row_ = len(free), len(rows)
    programme.col_cost_, programme.col_lower_, programme.col_upper_ = (
        -costs.astype(float),
        np.zeros(len(free)),
        uppers,
    )
    programme.row_lower_, programme.row_upper_ = np.full(len(rows), -np.inf), limits
    programme.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    programme.a_matrix_.start_ = np.concatenate([[0], counts.cumsum()])
    programme.a_matrix_.index_, programme.a_matrix_.value_ = columns, weights
    if not relaxed:
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        programme.integrality_ = [kinds[whole] for whole in model.is_whole[free].tolist()]
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "time_limit": max(time_limit_s, 1e-3),
        "mip_rel_gap": gap,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(programme)
    if not relaxed:
        solver.setSolution(len(free), np.arange(len(free), dtype=np.int32), current[free])
    solver.run()

    solution, info = solver.getSolution(), solver.getInfo()
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = np.array(solution.col_value) if info.primal_solution_status == 2 else None
    if not relaxed:
        if values is not None:
            values = np.where(model.is_whole[free], values.round(), values.clip(0))
        return Answer(values, min(-info.mip_dual_bound, plain_bound), is_optimal)
    # Any prices for the rows give a true bound, so it holds even if the time ran out.
    prices = (
        np.nan_to_num(-np.array(solution.row_dual)).clip(0)
        if len(solution.row_dual)
        else np.zeros(len(rows))
    )
    reduced = costs - np.bincount(columns, weights * np.repeat(prices, counts), len(free))
    bound = float(prices @ limits + reduced.clip(0) @ uppers)
    return Answer(values, min(bound, plain_bound), is_optimal, reduced)
