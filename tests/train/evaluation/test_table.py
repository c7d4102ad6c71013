import pytest

from edge.base.errors import InputError
from tests.helpers import ROOT
from train.catalogue import method_names
from train.evaluation import table
from train.evaluation.table_entries import COLUMNS, ENTRIES, Entry

ROWS = (Entry("spectral"), Entry("fda-printed", "0.99", options="max_windows=9", hop_s=1.0, folds=3))


@pytest.fixture
def update(tmp_path, monkeypatch):
    """Returns the page, and the methods of the cells that were computed."""
    for column in COLUMNS:
        (tmp_path / column.folder).mkdir(exist_ok=True)
        (tmp_path / column.folder / "dataset.csv").write_text(column.folder)
    page = tmp_path / "results.md"
    page.write_text(f"before\n{table.BEGIN}\nstale\n{table.END}\nafter\n")

    def run(**options):
        computed = []

        def compute(cell, data, jobs):
            computed.append(cell.entry.method)
            printed = cell.entry.method == "fda-printed"
            if printed and cell.column.folder == "fatigue":
                return {"refused": "too few pairs"}
            chance, coverage = {"balanced_accuracy": 0.5}, 0.4 if printed else 1.0
            return {
                "balanced_accuracy": 0.431,
                "coverage": coverage,
                "chance": chance,
                "reads_labels": printed,
            }

        monkeypatch.setattr(table, "compute", compute)
        table.update(tmp_path, page, tmp_path / "cache", ROWS, **options)
        return page.read_text(), computed

    return run


def test_it_resumes_redoes_one_method_and_keeps_the_prose(update):
    page, computed = update(only=["spectral"])
    assert computed == ["spectral"] * 9 and page.count("not run") == 9
    page, computed = update()
    assert computed == ["fda-printed"] * 9 and "not run" not in page
    assert page.startswith("before\n") and page.endswith("after\n") and "stale" not in page
    assert update() == (page, []) and update(redo=["spectral"]) == (page, ["spectral"] * 9)
    with pytest.raises(InputError, match="did you mean 'spectral'"):
        update(redo=["spectrall"])


def test_the_table_states_scale_coverage_refusals_and_label_reading(update):
    page, _ = update()
    for words in ("0.43 (40%)", "hop 1 s, 3 folds, max_windows=9", "too few pairs", "reads the test labels"):
        assert words in page
    assert "| Chance |" + " 0.50 |" * 9 in page


def test_every_method_has_a_row_in_the_docs():
    assert {entry.method.partition(":")[0] for entry in ENTRIES} == set(method_names())
    page = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert all(f"| `{entry.method}`" in page for entry in ENTRIES)


@pytest.mark.slow
def test_the_docs_headline_cell_is_what_the_code_gives(real_data):
    result = table.compute(table.Cell(ENTRIES[0], COLUMNS[0], "calibrated"), real_data, jobs=1)
    lines = (ROOT / "docs" / "results.md").read_text("utf-8").splitlines()
    cells = next(line for line in lines if line.startswith("| `spectral`")).split("|")
    assert float(cells[4]) == pytest.approx(result["balanced_accuracy"], abs=0.015)
