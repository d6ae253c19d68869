"""What the app builds for a visitor never touches the disk."""

import io
import tempfile

import openpyxl
import pyarrow as pa

from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.export import excel
from cubt_core.export.workbook import workbook_bytes
from tests.support.tables import shoppers


def test_workbooks_need_no_temporary_folder(tmp_path, monkeypatch):
    analysis, recipe = FileAnalysis(shoppers()), Recipe()
    parsed, labelled = analysis.input(recipe), io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
        excel.write_excel(parsed.raw.cells, parsed.reading, labelled)
        whole = io.BytesIO(workbook_bytes("shop.csv", parsed, recipe, analysis.description(recipe)))
    for file, sheet in ((labelled, "Clusters"), (whole, "Rows")):
        assert openpyxl.load_workbook(file)[sheet].max_row == len(parsed.table.frame) + 1


def test_one_too_large_for_the_memory_is_not_offered(monkeypatch):
    monkeypatch.setattr(excel, "MAX_CELLS_IN_MEMORY", 5)
    cells = pa.table({"a": range(3), "b": range(3)})
    assert "command line" in excel.in_memory_obstacle(cells) and excel.excel_obstacle(cells) is None
