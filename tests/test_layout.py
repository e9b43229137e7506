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
