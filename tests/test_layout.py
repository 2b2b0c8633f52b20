"""The layers of docs/architecture.md, and the plain style that keeps the code auditable."""

import ast
from graphlib import TopologicalSorter

import chokka
from tests.conftest import ROOT

# A module may import from its own layer and from those on later lines.
LAYERS = [
    ["cli", "chokka"],
    ["analysis.demo"],
    ["analysis.report"],
    ["analysis.history"],
    ["analysis.running"],
    ["analysis.methods", "analysis.outside"],
    ["analysis.population"],
    ["analysis.stats"],
    ["analysis.contract"],
    ["warehouse.api"],
    ["warehouse.loading"],
    ["warehouse.store"],
    ["warehouse.kinds"],
    ["warehouse.schema"],
    ["warehouse.engine"],
    ["warehouse.errors", "warehouse.progress", "warehouse.resources"],
]


def parse_modules():
    paths = [ROOT / "cli.py", ROOT / "chokka.py"]
    paths += [*ROOT.glob("analysis/**/*.py"), *ROOT.glob("warehouse/**/*.py")]
    modules = {}
    for path in paths:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        modules[name] = ast.parse(path.read_text(encoding="utf-8"))
    return modules


MODULES = parse_modules()


def imported_by(module):
    """Our own modules, also those imported inside a function or only for their types."""
    found = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in MODULES else node.module)
    return found & MODULES.keys()


IMPORTS = {module: imported_by(module) for module in MODULES.keys() - {"analysis", "warehouse"}}


def layer(module):
    for depth, names in enumerate(LAYERS):
        if any(f"{module}.".startswith(f"{name}.") for name in names):
            return depth
    raise AssertionError(f"{module} is in no layer")


def test_imports_run_one_way():
    upwards = []
    for module, imported in IMPORTS.items():
        depth = layer(module)
        upwards += [f"{module} imports {other}" for other in imported if layer(other) < depth]
    assert sorted(upwards) == []


def test_there_is_no_circle_of_imports():
    assert set(TopologicalSorter(IMPORTS).static_order()) == IMPORTS.keys()


def test_no_method_imports_another():
    for module, imported in IMPORTS.items():
        if module.startswith("analysis.methods."):
            methods = [name for name in imported if name.startswith("analysis.methods.")]
            assert {name.split(".")[2] for name in methods} <= {module.split(".")[2]}, module


def places(is_unwanted):
    return [
        f"{module}, line {node.lineno}"
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if is_unwanted(node)
    ]


def test_no_loop_runs_once_in_order_to_raise_or_return():
    def runs_once(node):
        if not isinstance(node, ast.For):
            return False
        goes_on = any(isinstance(inner, ast.Continue) for inner in ast.walk(node))
        return isinstance(node.body[-1], ast.Raise | ast.Return) and not goes_on

    assert places(runs_once) == []


def test_nothing_multiplies_text_or_a_list_by_a_condition():
    def is_text_or_list(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)

    def is_condition(node):
        if isinstance(node, ast.Call):
            return ast.unparse(node.func) in ("bool", "any", "all", "isinstance")
        if isinstance(node, ast.UnaryOp):
            return isinstance(node.op, ast.Not)
        return isinstance(node, ast.Compare | ast.BoolOp)

    def multiplies(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            return False
        is_template = isinstance(node.left, ast.JoinedStr)
        return is_template or (is_text_or_list(node.left) and is_condition(node.right))

    assert places(multiplies) == []


def test_every_public_function_and_class_has_a_docstring():
    missing = []

    def look_in(body, owner):
        for node in body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                if not ast.get_docstring(node):
                    missing.append(f"{owner}.{node.name}")
                if isinstance(node, ast.ClassDef):
                    look_in(node.body, f"{owner}.{node.name}")

    for module, tree in MODULES.items():
        look_in(tree.body, module)
    assert missing == []


def test_editors_see_the_names_that_chokka_gives():
    [for_editors] = [node for node in MODULES["chokka"].body if isinstance(node, ast.If)]
    seen = {alias.name: node.module for node in for_editors.body for alias in node.names}
    assert seen == {name: getattr(chokka, name).__module__ for name in chokka.__all__}
