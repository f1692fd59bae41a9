"""Imports run in one direction, down the layers that docs/architecture.md draws."""

import ast
import re
from collections import Counter
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parent.parent
PACKAGES = ("css_decoders", "lattices", "numba_kernels")


def modules():
    """Return the syntax tree of each module by its name."""
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    trees = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
            path.read_text(encoding="utf-8")
        )
        for path in paths
    }
    # The top of the package only names what lies below it, and imports that on first use.
    del trees["css_decoders"], trees["css_decoders.__main__"]
    return trees


def imports():
    """Yield (importer, imported) module names, including those inside functions."""
    trees = modules()
    for name, tree in trees.items():
        for node in ast.walk(tree):
            for alias in node.names if isinstance(node, ast.ImportFrom | ast.Import) else ():
                package = getattr(node, "module", None)
                submodule = f"{package}.{alias.name}" if package else alias.name
                target = submodule if submodule in trees else package
                if target in trees:
                    yield name, target


def layer(module):
    package, *rest = module.split(".")
    return rest[0] if package == "css_decoders" else package


def documented_depths():
    """Return the line of each layer in the drawing, whose names stand left of a bar."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    drawing = re.search(r"## Layers.*?```text\n(.*?)```", page, re.DOTALL)[1]
    lines = [line.partition("|")[0].split() for line in drawing.splitlines()]
    return {name: depth for depth, names in enumerate(lines) for name in names}


def test_no_modules_import_each_other():
    graph = nx.DiGraph(imports())
    assert graph.has_edge("css_decoders.decoding.decoder", "css_decoders.decoding.inference")
    assert list(nx.simple_cycles(graph)) == []


def test_the_drawing_has_every_layer_and_no_other():
    assert set(documented_depths()) == set(map(layer, modules()))


def test_each_layer_imports_only_from_those_drawn_below_it():
    depth = documented_depths()
    upward = [
        (importer, imported)
        for importer, imported in imports()
        if layer(importer) != layer(imported) and depth[layer(importer)] >= depth[layer(imported)]
    ]
    assert upward == []


def test_no_class_name_stands_for_two_things():
    classes = Counter(
        node.name
        for tree in modules().values()
        for node in tree.body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in classes.items() if count > 1] == []
