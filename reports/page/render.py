"""Filling the page's template."""

import base64
import hashlib
from collections import defaultdict
from dataclasses import replace
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup, escape

from faultrates.reports.figures.fault_sheet import its_curve, its_map
from faultrates.reports.page import menus, sections
from faultrates.reports.page.blocks import drawing
from faultrates.reports.report import Scope
from faultrates.reports.tables import fault_sheet


def render(scope: Scope) -> str:
    solved = scope.has_results
    scope.check(solved=solved)
    scope.warn_if_of_a_system("the page")
    named = scope.mapped.parents[0] if scope.mapped and not scope.mapped.parents[1:] else ""
    scope = replace(scope, mapped=None)
    parts = [section for make in (sections.SECTIONS if solved else [sections.unsolved]) for section in make(scope)]
    template, styles = _read("page.html"), _read("page.css", "map.css")
    script = _read("address.js", "page.js", "view.js", "colouring.js", "map.js", "place.js")
    return (
        _environment()
        .from_string(template)
        .render(
            title=scope.database.path.stem,
            run=scope.run if solved else None,
            sections=parts,
            faults=menus.faults(scope, parts),
            branches=menus.branches(scope) if solved else [],
            first={"fault": named, "branch": scope.branch or ""},
            styles=Markup(styles),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def render_sheet(scope: Scope) -> str:
    """The sheet of one mapped fault, which prints on two pages."""
    scope.check(solved=True)
    scope = fault_sheet.of_one_fault(scope)
    report, parts = fault_sheet.fault(scope), defaultdict(list)
    for part, *line in report.rows:
        parts[part].append(line)
    figures = {"How likely": drawing(scope, its_curve), "Its data": drawing(scope, its_map)}
    return _environment().get_template("sheet.html").render(title=report.title, parts=parts, figures=figures)


def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_read), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters["with_code"] = _with_code
    return environment


def _read(*names: str) -> str:
    return "\n".join(files(__package__).joinpath(name).read_text("utf-8") for name in names)


def _with_code(text: str) -> Markup:
    """Escaped text, with what stands between backticks set as code."""
    parts = text.split("`")
    return Markup("").join(
        Markup("<code>{}</code>").format(part) if place % 2 else escape(part) for place, part in enumerate(parts)
    )
