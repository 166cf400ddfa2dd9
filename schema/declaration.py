"""How a table is declared. DDL, comments, pandera schema, workbook and manual all follow from it."""

import inspect
from functools import cache
from typing import Any, ClassVar, get_args

import sqlalchemy
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

from faultrates.schema.description import Column, Table


def column(
    description: str,
    default: Any = ...,
    *,
    unit: str | None = None,
    key: bool = False,
    seldom: bool = False,
    path: bool = False,
    choices: tuple[str, ...] = (),
    **bounds: float,
) -> Any:
    """Declare a column. Without a default, files must have its header; `bounds` are gt, ge, lt and le."""
    info = {"description": description, "unit": unit, "key": key, "path": path, "choices": choices, "bounds": bounds}
    info["seldom"] = seldom
    options: dict[str, Any] = {"primary_key": key, "sa_column_kwargs": {"info": info}, **bounds}
    return Field(default, description=description, **options)


def list_column(description: str, element: type[sqlalchemy.types.TypeEngine[Any]]) -> Any:
    """Declare a column that holds a list."""
    options: dict[str, Any] = {"sa_type": sqlalchemy.ARRAY(element)}
    return Field(sa_column_kwargs={"info": {"description": description}}, **options)


class Declared(SQLModel, registry=registry()):
    """The base of every table. It has a registry of its own, so a user's SQLModel tables stay apart."""

    sort_by: ClassVar[tuple[str, ...]] = ()
    refers_to: ClassVar[tuple[tuple[str, tuple[str, ...]], ...]] = ()
    #: Whether the database enforces its key. The rules always do, and an index on a huge table dwarfs the data.
    indexed: ClassVar[bool] = True
    #: SQL for the rows whose change makes a run stale.
    affects_results: ClassVar[str] = "true"


class Curated(Declared):
    """The base of the tables that people edit."""

    source: str | None = column("Where the row's values come from", None)
    note: str | None = column("Free text", None)


@cache
def describe(model: type[Declared]) -> Table:
    """Read a declaration back. Columns keep the order of the class, with inherited ones last."""
    stored = model.__table__.columns  # type: ignore[attr-defined]
    own = list(inspect.get_annotations(model))
    columns = {}
    for name in sorted(model.model_fields, key=lambda name: own.index(name) if name in own else len(own)):
        info = model.model_fields[name]
        nullable = type(None) in get_args(info.annotation)
        kind = get_args(info.annotation)[0] if nullable else info.annotation
        required = info.is_required()
        columns[name] = Column(name, kind, nullable, required, None if required else info.default, **stored[name].info)
    key = tuple(name for name, item in columns.items() if item.key)
    description = " ".join((model.__doc__ or "").split())
    name, order = str(model.__tablename__), model.sort_by or key
    return Table(name, description, columns, order, model.refers_to, model.indexed, model.affects_results)
