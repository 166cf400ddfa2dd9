"""The rows that say how a system inversion fits. `case` is the number of the case that they are for."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.system.faults import FaultSystem
from faultrates.solver.system.parents import Parents
from faultrates.solver.system.solution import SystemSolution
from faultrates.solver.system.totals import Total


def of_the_whole(rows: ResultRows, case: Integers, solutions: Sequence[SystemSolution]) -> None:
    """Add the misfits and the total rates, which are sums over the parts that were solved apart."""
    counts: Counter[str] = Counter()
    misfits: dict[str, float] = {}
    totals: dict[tuple[str, str | None], Total] = {}
    for solution in solutions:
        for name, (count, misfit) in solution.misfits().items():
            counts[name] += count
            misfits[name] = misfits.get(name, 0.0) + misfit
        for total in solution.model.totals.beside(solution.nucleation_rates):
            totals[total[:2]] = totals[total[:2]].plus(total) if total[:2] in totals else total
    names = np.array(list(counts), dtype=object)
    rows.add("result_misfit", case=case, equations=names, equation_count=[*counts.values()], misfit=[*misfits.values()])
    several = len({over for _, over in totals if over}) > 1
    rows.add(
        "result_total",
        case=case,
        name=np.array([f"{name} in {over}" if over and several else name for name, over in totals], dtype=object),
        **{column: [getattr(one, column) for one in totals.values()] for column in _OF_A_TOTAL},
    )


_OF_A_TOTAL = ("target_per_yr", "sigma_per_yr", "rate_per_yr")


def of_a_part(rows: ResultRows, case: Integers, segment_ids: Integers, solution: SystemSolution) -> None:
    """Add the magnitudes of some subsections and of their parents, given the run's numbers for those subsections."""
    model, fitted, modelled = solution.model, solution.model.has_targets, solution.nucleation_rates
    target_b_value, b_value = model.bins.b_values(model.target_rates, modelled)
    rows.add(
        "result_nucleation",
        case=case,
        segment_id=segment_ids[fitted],
        target_per_yr=model.target_rates.sum(axis=1)[fitted],
        sigma_per_yr=model.nucleation_sigma_per_yr[fitted],
        rate_per_yr=modelled.sum(axis=1)[fitted],
        target_b_value=target_b_value[fitted],
        modelled_b_value=b_value[fitted],
    )
    subsection, number = np.nonzero(model.target_rates)
    rows.add(
        "result_target_bin",
        case=case,
        segment_id=segment_ids[subsection],
        magnitude=model.bins.centres[number],
        target_per_yr=model.target_rates[subsection, number],
    )
    stated, at = model.stated_rates
    rows.add(
        "result_constraint",
        case=case,
        fault=model.system.fault[at],
        name=np.array(stated.names, dtype=object),
        target_per_yr=stated.value,
        sigma_per_yr=stated.sigma,
        rate_per_yr=stated.matrix @ solution.rate_per_yr,
    )
    _of_parents(rows, case, segment_ids[np.unique(model.layout.parent, return_index=True)[1]], Parents(solution))


def _of_parents(rows: ResultRows, case: Integers, first_segment_ids: Integers, parents: Parents) -> None:
    """Each has a row for every bin from its lowest target to its highest."""
    has_one = parents.target_rates > 0
    bins = parent, number = np.nonzero(has_one.cumsum(axis=1) * has_one[:, ::-1].cumsum(axis=1)[:, ::-1])
    rows.add(
        "result_parent_bin",
        case=case,
        segment_id=first_segment_ids[parent],
        magnitude=parents.solution.model.bins.centres[number],
        target_per_yr=parents.target_rates[bins],
        nucleation_per_yr=parents.nucleation_rates[bins],
        participation_per_yr=parents.participation_rates[bins],
    )
    if doubts := list(parents.doubts()):
        code, numbers, size, words = zip(*doubts)
        texts = {"code": np.array(code, dtype=object), "words": np.array(words, dtype=object)}
        rows.add("result_parent_doubt", case=case, segment_id=first_segment_ids[list(numbers)], size=size, **texts)


def of_jumps(
    rows: ResultRows, case: Integers, segment_ids: Integers, system: FaultSystem, settings: RateSettings, rates: Floats
) -> None:
    """Add how often each jump is made, as seen from either end, given the rate in 1/yr of each rupture."""
    jumps, breaking = system.layout.jumps, system.layout.on_subsections(rates)
    for here, there in (jumps.ends.T, jumps.ends.T[::-1]):
        rows.add(
            "result_jump",
            case=case,
            segment_id=segment_ids[here],
            to_segment_id=segment_ids[there],
            distance_km=system.distance_km,
            max_passthrough=system.passthrough(settings),
            jump_rate_per_yr=jumps.made @ rates,
            segment_rate_per_yr=breaking[here],
        )
