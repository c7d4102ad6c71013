from tests.support.evaluation import Memoriser, Oracle, fingerprinted, renamed
from tests.support.views import Parsed, browser_dom
from train.evaluation import terminal
from train.evaluation.protocols import make_plan
from train.evaluation.report import render
from train.evaluation.result import document, evaluate

NAME = "<img src=x onerror=alert(1)> [/bold] & co"


class Printed(Memoriser):
    name, reads_labels = "printed", True

    def fit(self, train, target=None):
        super().fit(train)
        Oracle.fit(self, train)


def results():
    plan = make_plan(renamed(fingerprinted(), "p1", NAME + "\x1b[2J"), "paper")
    return [evaluate(method, plan) for method in (Memoriser(), Printed())]


def test_the_page_is_inert_and_carries_every_caveat():
    done = results()
    page = Parsed(render(document(done), done, "<script>set</script>"))
    page.assert_inert()
    text = " ".join(page.texts)
    for words in (NAME, "<script>set", "Simulated EEG", "flatter", "printed (reads labels)", "Wilcoxon"):
        assert words in text
    assert "Training: loss" in text and "chance" in text


def test_a_browser_shows_names_as_text(tmp_path):
    done = results()
    (tmp_path / "report.html").write_text(render(document(done), done, "toy"), "utf-8")
    page = Parsed(browser_dom(tmp_path / "report.html", tmp_path / "profile"))
    page.assert_inert()
    assert NAME in " ".join(page.texts)


def test_the_terminal_shows_names_as_text(capsys):
    terminal.show(document(results()))
    shown = capsys.readouterr().out
    assert NAME in shown and "\x1b" not in shown
    assert "SIMULATED" in shown and "printed: READS THE TEST LABELS" in shown
