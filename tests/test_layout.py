import ast
import tomllib
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
FOLDERS = {
    ".".join([name, *file.parent.relative_to(ROOT / top).parts]): file.parent
    for name, top in SETUP["package-dir"].items()
    for file in (ROOT / top).rglob("*.py")
}


def test_every_folder_of_code_is_installed():
    assert sorted(SETUP["packages"]) == sorted(FOLDERS)


def test_every_subpackage_says_what_it_may_import():
    subpackages = [name for name in FOLDERS if "." in name]
    assert [name for name in subpackages if "May import:" not in import_module(name).__doc__] == []


def test_no_folder_is_crowded():
    modules = {name: len(list(folder.glob("[!_]*.py"))) for name, folder in FOLDERS.items()}
    assert {name: count for name, count in modules.items() if count > 15} == {}


def test_no_class_docstring_starts_with_a_remark_on_a_field():
    files = (file for folder in FOLDERS.values() for file in folder.glob("*.py"))
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    texts = {n.name: ast.get_docstring(n) or "" for n in nodes if isinstance(n, ast.ClassDef)}
    assert [name for name, text in texts.items() if text.startswith("`")] == []


def test_optopo_names_the_solvers_only_for_type_checkers_and_passes_no_locals():
    texts = {
        f.relative_to(ROOT).as_posix(): f.read_text("utf-8") for f in ROOT.glob("[os]*/**/*.py")
    }
    naming = [f for f, text in texts.items() if f.startswith("optopo") and "optopo_solvers" in text]
    assert naming == ["optopo/__init__.py"] and '"optopo_solvers' not in texts[naming[0]]
    assert [file for file, text in texts.items() if "locals()" in text] == []
