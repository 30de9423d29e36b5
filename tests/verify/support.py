import io
import zipfile

from portal.settlement import bundles
from portal.verify.command import main


def members(statement):
    with zipfile.ZipFile(io.BytesIO(bundles.zipped(statement))) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def saved(folder, files):
    with zipfile.ZipFile(folder / "bundle.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return str(folder / "bundle.zip")


def verify(capsys, folder, files, own=None):
    """The exit status and the output."""
    options = []
    if own is not None:
        (folder / "ours.csv").write_text(own)
        options = ["--with", str(folder / "ours.csv")]
    status = main([saved(folder, files), *options])
    return status, "".join(capsys.readouterr())
