import shutil
from pathlib import Path

import pytest

import optopo
from optopo.formats.saved import bundled


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """The sample networks that ship, with the files that earlier releases saved."""
    folder = tmp_path_factory.mktemp("samples")
    for source in (bundled.ROOT / "samples", Path(__file__).parent / "samples"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    return folder


@pytest.fixture
def save(tmp_path):
    def save(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def edited(samples, save):
    """A copy of a sample with the first ``old`` in it replaced."""

    def edited(name, old, new):
        text = (samples / name).read_text(encoding="utf-8")
        assert old in text
        return save(name, text.replace(old, new, 1))

    return edited


@pytest.fixture
def refusal():
    """The one-line message with which reading fails."""

    def refusal(source, **options):
        with pytest.raises(optopo.InputError) as caught:
            optopo.read(source, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def notes(caplog):
    caplog.set_level("INFO", logger="optopo")
    return lambda: caplog.messages[-1]
