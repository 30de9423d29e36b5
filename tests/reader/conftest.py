import pytest

from portal.marketdata.reader.files import read_file
from portal.marketdata.reader.layouts import PRC


@pytest.fixture
def reading(tmp_path):
    """What one file holds. With a list of layouts, the reader must choose."""

    def reading(content, layout=PRC, hints=None):
        path = tmp_path / "data.bin"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (found,) = read_file(path, layout if isinstance(layout, list) else [layout], hints)
        return found

    return reading


@pytest.fixture
def read(reading):
    """Each row's key and first value."""

    def read(*arguments, **options):
        found = reading(*arguments, **options)
        return found.frame.select(*found.layout.keys, found.layout.values[0]).rows()

    return read
