"""The templates, styles and scripts in `assets/`."""

import re
from functools import cache
from importlib.resources import files

import jinja2

from single_fmri.tables.text_files import counted, in_words


def asset(name: str) -> str:
    return (files("single_fmri.report") / "assets" / name).read_text(encoding="utf-8")


@cache
def template(name: str) -> jinja2.Template:
    """Return a template. HTML ones escape whatever they are given."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do"],
    )
    environment.filters |= {"counted": counted, "listed": in_words, "g": "{:g}".format}
    # Messages put settings in backticks; every second part is one.
    environment.filters["split_settings"] = re.compile(r"`([^`]+)`").split
    environment.filters["split_tables"] = re.compile(r"\bgroup/(\w+)\.tsv").split
    return environment.get_template(name)
