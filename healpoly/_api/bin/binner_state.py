"""What a pickled ``Binner`` holds: plain values alone, so that the classes behind it may move and change."""

from __future__ import annotations

import types
from typing import Any

from ..._core.errors import HealpolyError
from ..._core.statistics import binning
from ..._core.statistics.binning import Summary as Summary  # for pickles of format 1, as are the next three
from ..._core.statistics.columns import Labels
from ..._core.statistics.dense_totals import summary_of_totals
from ..._core.statistics.partials import Partial, Tally
from ..._core.statistics.plan import Plan as Plan
from ..._core.values.findings import Findings
from ..._tables.table_binner import Place, TableBinner

State = dict[str, Any]

_FORMAT = 4


class Accumulator(types.SimpleNamespace):
    pass


class DenseTotals(types.SimpleNamespace):
    pass


def state_of(binner: TableBinner) -> State:
    summary = binner.summary()
    return {
        "format": _FORMAT,
        "plan": binner.plan._asdict(),
        "place": tuple(binner.place),
        "rows_without_cell": binner.accumulator.rows_without_cell,
        "rows_without_weight": binner.accumulator.rows_without_weight,
        "sources": binner.sources,
        "date_order": binner.date_order.examples,
        "findings": {name: getattr(binner.findings, name) for name in ("units", "texts", "short_years")},
        "kinds": binner.types.kinds,
        "orders": binner.types.orders,
        "nested": summary.nested,
        "sizes": summary.sizes,
        "categories": list(map(tuple, summary.categories)),
        "moments": {name: each.moments for name, each in summary.partials.items()},
        "tallies": {
            name: (each.tally.group, tuple(each.tally.value.labelled()), each.tally.sizes)
            for name, each in summary.partials.items()
            if each.tally
        },
    }


def binner_of(state: State) -> TableBinner:
    if "format" not in state:
        return _of_format_1(state)
    if state["format"] > _FORMAT:
        raise HealpolyError("this Binner was pickled by a later healpoly: upgrade")
    binner = TableBinner(Plan(**state["plan"]), Place(*state["place"]), state.get("sources"))
    binner.types.kinds, binner.types.orders = dict(state["kinds"]), dict(state["orders"])
    binner.findings = Findings(**state.get("findings", {}))
    binner.date_order.examples = dict(state.get("date_order", {}))
    binner.accumulator.rows_without_cell = state["rows_without_cell"]
    binner.accumulator.rows_without_weight = state.get("rows_without_weight", 0)
    tallies = {
        name: Tally(group, Labels(*value), sizes) for name, (group, value, sizes) in state["tallies"].items()
    }
    partials = {name: Partial(moments, tallies.get(name)) for name, moments in state["moments"].items()}
    categories = [Labels(*each) for each in state["categories"]]
    binner.accumulator.take_summary(Summary(state["nested"], categories, state["sizes"], partials))
    return binner


def _of_format_1(state: State) -> TableBinner:
    """Restore a pickle of format 1, which held the objects of its day, with rows that still waited to be
    grouped.
    """
    plan, old = state["_plan"], vars(state["_accumulator"])
    binner = TableBinner(plan, Place(*state["_place"]))
    binner.types.kinds = {name: getattr(kind, "value_type", kind) for name, kind in state["_types"].items()}
    binner.accumulator.rows_without_cell = old["rows_without_cell"]
    summaries = [*old["_summaries"], *(binning.summarise(plan, *rows) for rows in old["_waiting"])]
    if (table := vars(old["_dense"])["_table"]) is not None:
        summaries.append(summary_of_totals(plan, table))
    for summary in summaries:
        binner.accumulator.take_summary(summary)
    return binner
