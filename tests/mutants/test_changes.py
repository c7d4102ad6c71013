import ast

from tests.helpers import ROOT
from tests.mutants.changes import mutants_of
from tests.mutants.targets import TARGETS

PYTHON = b"""
def judge(self, quality):
    if any(quality) or self.late:  # a comment
        self.timer_s = 0.0
        return max(1, self.lost)
"""


def test_each_rule_is_taken_away_in_turn():
    made = {mutant.key: mutant for mutant in mutants_of(PYTHON, ".py")}
    assert list(made) == [
        "judge: if [any => all](quality) or self.late:",
        "judge: if [any(quality) => False] or self.late:",
        "judge: if any(quality) or [self.late => False]:",
        "judge: [self.timer_s = 0.0 => pass]",
        "judge: self.timer_s = [0.0 => 1.0]",
        "judge: return [max => min](1, self.lost)",
        "judge: return max([1 => 0], self.lost)",
        "judge: return max([1 => 2], self.lost)",
    ]
    mutant = made["judge: return max([1 => 0], self.lost)"]
    assert mutant.source == PYTHON.replace(b"max(1", b"max(0") and list(mutant.lines) == [5]


def test_keys_outlast_new_lines_and_comments():
    moved = b"import math\n" + PYTHON.replace(b"a comment", b"another")
    assert [m.key for m in mutants_of(moved, ".py")] == [m.key for m in mutants_of(PYTHON, ".py")]


def test_a_mutant_is_valid_python_so_that_only_its_meaning_can_kill_it():
    source = b"def f(a):\n if (\n a  # why\n and not a.b\n ):\n  g(\n -a\n )\n  a += 1\n"
    made = list(mutants_of(source, ".py"))
    assert (
        len({ast.dump(ast.parse(text)) for text in (source, *(m.source for m in made))}) == len(made) + 1 > 5
    )


def test_c_loses_each_condition():
    source = b"bool ok(int a) { return a && crc(a) && b; }"
    assert [m.source[24:-3] for m in mutants_of(source, ".c")] == [
        b"1 && crc(a) && b",
        b"a && 1 && b",
        b"a && crc(a) && 1",
    ]


def test_every_target_and_its_tests_exist():
    names = [*TARGETS, *(test.split("::")[0] for tests in TARGETS.values() for test in tests)]
    assert [name for name in names if not (ROOT / name).is_file()] == []
