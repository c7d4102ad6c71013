import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as reference

from train.evaluation import metrics


@given(st.integers(2, 3), st.integers(0, 999))
def test_class_scores_equal_scikit_learn(n_classes, seed):
    rng = np.random.default_rng(seed)
    y = np.append(rng.integers(n_classes, size=40), range(n_classes))
    votes = rng.integers(1, 5, (len(y), n_classes))  # with ties
    outputs = votes / votes.sum(axis=1, keepdims=True)
    guesses, last = outputs.argmax(axis=1), n_classes - 1
    auc = np.mean([reference.roc_auc_score(y == c, outputs[:, c]) for c in range(n_classes)])
    precision, recall, f1, _ = reference.precision_recall_fscore_support(y, guesses, zero_division=0)
    expected = (reference.balanced_accuracy_score(y, guesses), precision[last], recall[last], f1[last], auc)
    row = metrics.class_scores(y, outputs)
    assert [row[name] for name in metrics.CLASS_METRICS] == pytest.approx(expected)
    assert row["confusion"] == reference.confusion_matrix(y, guesses).tolist()


def test_value_scores_and_their_undefined_cases():
    y, predicted = np.array([1.0, 2, 3, 6]), np.array([2.0, 1, 4, 4])
    assert metrics.value_scores(y, predicted[:, None]) == pytest.approx(
        {"correlation": stats.pearsonr(y, predicted)[0], "rmse": np.sqrt(7 / 4)}
    )
    assert metrics.value_scores(y, np.full((4, 1), 0.1))["correlation"] == 0
    assert metrics.value_scores(np.ones(4), predicted[:, None])["correlation"] is None
    assert metrics.value_scores(y[:0], np.zeros((0, 1))) == {"correlation": None, "rmse": None}


def test_the_interval_is_students_and_stays_in_range():
    values = [0.6, 0.7, 0.55, 0.8]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert metrics.interval([*values, None], 0) == pytest.approx(list(expected))
    assert metrics.interval([0.1, 1.0], 0) == [0, 1]
    assert metrics.interval([0.7, None], 0) is None


def test_wilcoxon_pairs_people_by_name_and_corrects_for_the_pairs():
    base = {f"p{i}": 0.5 + i / 100 for i in range(6)}
    better = {name: 2 * score - 0.45 for name, score in reversed(base.items())} | {"other": 0.1}
    ahead, same, _ = metrics.compare({"a": base | {"other": None}, "b": better, "c": base})
    assert (ahead["people"], ahead["difference"]) == (6, pytest.approx(-0.075))
    assert ahead["p"] == pytest.approx(2 / 2**6)  # all six signs agree
    assert ahead["p_holm"] == pytest.approx(3 * 2 / 2**6)
    assert same["p"] == same["p_holm"] == 1
    assert metrics.compare({"a": {"p": 0.5}, "b": {"p": 0.9}})[0]["p"] is None
