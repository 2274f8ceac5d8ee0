"""Imports run one way: a module imports only from its own layer and those below it.

Imports inside functions count. Those under `TYPE_CHECKING` never run, and do not.
"""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pandas as pd
import splz
from splz.building.options import DEFAULTS

PACKAGE = Path(splz.__file__).parent
#: From the bottom up.
LAYERS = [
    {"_core", "errors", "limits", "system", "values", "geo", "_support", "ids", "decay", "delay"},
    {"network"},
    {"_stored", "readers"},
    {"queries", "places"},
    {"analysis", "editing", "flows"},
    {"outputs"},
    {"graph", "reading", "tree", "index"},
    {"building", "checking", "datasets"},
    {"modelling"},
    {"cli", "__main__"},
]
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names}
FILES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
    if file != PACKAGE / "__init__.py"
}


def imported_names(node):
    """The dotted name of everything that this code imports when it runs."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child)


def imports(module):
    for name in imported_names(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if name.startswith("splz."):
            name = name.removeprefix("splz.")
            yield from [name] if name in FILES else {name.rpartition(".")[0]} & FILES.keys()


def test_imports_inside_functions_are_seen():
    assert "outputs.tree_map" in set(imports("tree"))


def test_no_module_imports_from_a_higher_layer():
    def layer(module):
        return LAYER_OF[module.partition(".")[0]]

    pairs = [(module, other) for module in FILES for other in imports(module)]
    assert len(pairs) > 100
    assert [(module, other) for module, other in pairs if layer(other) > layer(module)] == []


def test_imports_form_no_circle():
    order = TopologicalSorter({module: set(imports(module)) for module in FILES}).static_order()
    assert set(order) == set(FILES)


def test_estimate_has_the_defaults_of_build():
    assert splz.build.__kwdefaults__ == {"weight": None} | DEFAULTS


def test_a_query_runs_no_reader(tmp_path):
    graph = splz.Graph.from_edges(
        pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": 1.0, "length": 5.0})
    )
    splz.build(graph, tmp_path / "a.splz").close()
    code = (
        "import sys, splz; index = splz.open(sys.argv[1]); index.skim('length', [1], [3]);"
        "index.edge_loads([1], [3], [1.0]); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.splz"], text=True)
    assert "splz.flows.skimming" in modules.split()
    assert [name for name in modules.split() if name.startswith("splz.read")] == []
