"""Prepares the docstrings for the manual's API reference; `mkdocs.yml` names this file."""

import re
from typing import Any

import griffe

# Markdown would read a sample's `>>>` as a quotation.
_SAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
# Names that share a line, as in "tail, head: ...". Griffe takes what follows a blank for a type.
_NAMES = re.compile(r"^    \w+(?:, \w+)+:", re.MULTILINE)
# Defaults that are objects of their own, so that a call can tell whether they were given.
_DEFAULTS = {"_TRUE": "True", "_DISTANCE": "'Distance'", "UNSTATED_MODE": "'drive'"}


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = _SAMPLE.sub("```pycon\n\\g<0>\n```", obj.docstring.value)
            obj.docstring.value = _NAMES.sub(lambda names: names[0].replace(", ", ",\xa0"), text)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        for parameter in func.parameters:
            parameter.default = _DEFAULTS.get(str(parameter.default), parameter.default)
