import pytest

from edge.base.errors import InputError
from tests.helpers import ROOT
from train.catalogue import method_names
from train.evaluation import table, table_page
from train.evaluation.table_entries import COLUMNS, ENTRIES, IN_THE_CAR, Entry

PAGE = (
    "before\n<!-- summary: begin --><!-- summary: end -->\n"
    "<!-- table: begin -->\nstale\n<!-- table: end -->\nafter\n"
)
ROWS = (Entry("spectral"), Entry("fda-printed", "0.99", options="max_windows=9", hop_s=1.0, folds=3))


@pytest.fixture
def update(tmp_path, monkeypatch):
    """Returns the page, and the methods of the cells that were computed."""
    for column in COLUMNS:
        (tmp_path / column.folder).mkdir(exist_ok=True)
        (tmp_path / column.folder / "dataset.csv").write_text(column.folder)
    page = tmp_path / "results.md"
    page.write_text(PAGE)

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
    assert computed == ["spectral"] * 11 and page.count("not run") == 9
    page, computed = update()
    assert computed == ["fda-printed"] * 9 and "not run" not in page
    assert page.startswith("before\n") and page.endswith("after\n") and "stale" not in page
    assert update() == (page, []) and update(redo=["spectral"]) == (page, ["spectral"] * 11)
    with pytest.raises(InputError, match="did you mean 'spectral'"):
        update(redo=["spectrall"])


def test_the_table_states_scale_coverage_refusals_and_label_reading(update):
    page, _ = update()
    for words in ("0.43 (40%)", "hop 1 s, 3 folds, max_windows=9", "too few pairs", "reads the test labels"):
        assert words in page
    assert "| Chance |" + " 0.50 |" * 9 in page


def test_a_figure_that_was_not_computed_again_is_marked_with_its_own_scale(update):
    page, _ = update()
    kept = table_page.rewritten(page, ROWS, {})
    assert kept.count("0.43†") == 9 + 4 and kept.count("0.43 (40%)†") == 6
    assert table_page.rewritten(kept, ROWS, {}) == kept
    rescaled = [row._replace(folds=2) for row in ROWS]
    kept = table_page.rewritten(page, rescaled, {})
    assert "| 2 folds; †: none |" in kept and "; †: hop 1 s, 3 folds, max_windows=9 |" in kept
    assert table_page.rewritten(kept, rescaled, {}) == kept


def test_only_rivals_are_shrunk():
    own = [entry for entry in ENTRIES if entry.method.partition(":")[0] in (*IN_THE_CAR, "fda-printed")]
    assert len(own) > 6 and not any(entry.options or entry.hop_s or entry.folds for entry in own)


def test_every_method_has_a_row_in_the_docs():
    assert {entry.method.partition(":")[0] for entry in ENTRIES} == set(method_names())
    page = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert all(f"| `{entry.method}`" in page for entry in ENTRIES)


@pytest.mark.slow
def test_the_docs_headline_cell_is_what_the_code_gives(real_data):
    result = table.compute(table.Cell(ENTRIES[0], COLUMNS[0], "calibrated"), real_data, jobs=1)
    lines = (ROOT / "docs" / "results.md").read_text("utf-8").splitlines()
    cells = next(line for line in lines if line.startswith("| `spectral`")).split("|")
    assert float(cells[2]) == pytest.approx(result["balanced_accuracy"], abs=0.015)
