import csv
import io
import zipfile

from portal.registry.models import Tenure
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


def with_cell(files, number, column, change):
    rows = list(csv.DictReader(io.StringIO(files["lines.csv"])))
    rows[number - 1][column] = change(rows[number - 1][column])
    out = io.StringIO()
    writer = csv.DictWriter(out, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return files | {"lines.csv": out.getvalue()}


def assert_all_agree(capsys, folder, statements):
    """Every line is recomputed to its amount, and no bundle names another QSE or its Resources."""
    assert statements
    for statement in statements:
        files = members(statement)
        status, output = verify(capsys, folder, files)
        assert status == 0 and f"Lines: {statement.lines.count():,} agree" in output, output
        text = "".join(files.values())
        others = Tenure.objects.exclude(qse=statement.qse).values_list(
            "resource__name", "qse__name"
        )
        assert not [name for pair in others for name in pair if name in text]
