import ast
from pathlib import Path

import networkx as nx

import epigraph
from epigraph import model

PACKAGE = Path(epigraph.__file__).parent
ORDER = (
    "display,moved_modules messages errors headings,kernels,progress model sampling graph "
    "simulation exact theory compare,fit studies io,plot study_files cli __main__"
)
RANK = {
    subpackage: k
    for k, subpackages in enumerate(ORDER.split())
    for subpackage in subpackages.split(",")
}


def subpackages_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            if name.startswith("epigraph.") and name != "epigraph.__version__":
                yield name.split(".")[1]


def test_imports_run_one_way():
    files = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
    assert len(files) > len(RANK)
    for path in files:
        subpackage = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in set(subpackages_imported(path)) - {subpackage}:
            assert RANK[other] < RANK[subpackage], f"{path} imports {other}"


def modules():
    """Each source file outside the top level's stub, with its subpackage and its syntax tree."""
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE)
        yield name.as_posix(), name.parts[0], ast.parse(path.read_text(encoding="utf-8"))


def test_subpackages_import_from_each_others_init_files():
    inside = [
        (name, node.module)
        for name, subpackage, tree in modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("epigraph.")
        if node.module.count(".") > 1 and node.module.split(".")[1] != subpackage
    ]
    assert inside == []


def test_few_files_tell_layers_apart():
    kinds = {name for name, x in vars(model).items() if isinstance(x, type)}
    kinds = {name for name in kinds if issubclass(getattr(model, name), model.Layer)} - {"Layer"}

    def asks(node):
        """Whether a call, a comparison or a dispatch has a kind of layer among its operands."""
        if isinstance(node, ast.FunctionDef):
            registered = any("register" in ast.dump(x) for x in node.decorator_list)
            operands = [node.args] * registered
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            operands = node.args[1:] if node.func.id in ("isinstance", "issubclass") else []
        else:
            operands = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        names = (x for operand in operands for x in ast.walk(operand))
        return any(getattr(x, "id", getattr(x, "attr", None)) in kinds for x in names)

    found = {
        name
        for name, subpackage, tree in modules()
        if subpackage != "model" and any(map(asks, ast.walk(tree)))
    }
    assert found | {"sampling/layer_samplers.py"} == {  # which looks the kinds up in a table
        "sampling/layer_samplers.py",
        "theory/structure.py",
        "study_files/model_keys.py",
        "plot/layout.py",
        "cli/sections/model_description.py",
    }


def test_no_files_import_one_another_in_a_circle():
    trees = {
        "epigraph." + name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): tree
        for name, _, tree in modules()
    }
    imports = nx.DiGraph()
    for module, tree in trees.items():
        for node in ast.walk(tree):  # which finds those inside functions and for type checkers too
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                inner = f"{node.module}.{alias.name}"
                imports.add_edge(module, inner if inner in trees else node.module)
    imports.remove_edges_from(list(nx.selfloop_edges(imports)))
    assert [x for x in nx.strongly_connected_components(imports) if len(x) > 1] == []
