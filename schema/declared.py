"""The tables that are declared in `schema/`, by name. An input table comes after those that it refers to.

Importing this takes about a second. Take the input tables from `tables` instead, which has those of constraints too.
"""

from types import ModuleType

from faultrates.schema import (
    bookkeeping,
    condensed_results,
    connection_inputs,
    forecast_results,
    inputs,
    observation_inputs,
    observation_results,
    paleo_inputs,
    paleo_results,
    rate_results,
    set_results,
    source_inputs,
    summary_results,
    system_inputs,
    system_results,
    uncertainty_inputs,
)
from faultrates.schema.declaration import Declared, describe
from faultrates.schema.description import Table
from faultrates.schema.mapped_inputs import twin_tables


def _declared_in(*modules: ModuleType) -> dict[str, Table]:
    models = [item for module in modules for item in vars(module).values() if isinstance(item, type)]
    tables = [describe(model) for model in models if issubclass(model, Declared) and hasattr(model, "__table__")]
    return {table.name: table for table in tables}


INPUTS = _declared_in(inputs, connection_inputs, paleo_inputs, source_inputs, uncertainty_inputs, observation_inputs)
INPUTS |= _declared_in(system_inputs)
INPUTS |= twin_tables(INPUTS)
RESULTS = _declared_in(rate_results, forecast_results, paleo_results, set_results, system_results, observation_results)
RESULTS |= _declared_in(condensed_results, summary_results)
BOOKKEEPING = _declared_in(bookkeeping)
