import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from situa_classifiers import DTWClassifier, dtw_matrix, updated_reputations
from situa_classifiers.warping._normalising import NORMALISATIONS

# Turns of x and y in one gesture.
SHAPES = {"circle": (1, 1), "eight": (1, 2), "zigzag": (3, 1)}


def gestures(each, seed=0, repetitions=(1,)):
    random, X, y = np.random.default_rng(seed), [], []
    for label, (across, up) in list(SHAPES.items()) * each:
        times = random.choice(repetitions)
        start = random.random() if times > 1 else 0
        phase = 2 * np.pi * np.linspace(start, start + times, times * random.integers(40, 55))
        clean = np.column_stack([np.sin(across * phase), np.cos(up * phase), np.ones(len(phase))])
        X.append(clean + random.normal(0, 0.04, clean.shape))
        y.append(label)
    return X, y


def at(*values):
    """Templates whose distance from 0 is their value."""
    return [[value] for value in values]


@pytest.mark.parametrize("normalise", NORMALISATIONS)
def test_gestures_are_known_at_any_speed(normalise):
    model = DTWClassifier(normalise=normalise, reject=True).fit(*gestures(5))
    X, y = gestures(6, seed=1)
    assert model.predict(X).tolist() == y
    shares = model.predict_proba(X)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert model.classes_[shares.argmax(axis=1)].tolist() == y
    assert np.isfinite(model.predict_proba([np.zeros((9, 3)), np.ones((1, 3))])).all()


def test_the_unit_changes_nothing():
    (X, y), (queries, _) = gestures(2), gestures(1, seed=1)
    in_counts = DTWClassifier().fit([x * 4096 for x in X], y).predict_proba([x * 9.81 for x in queries])
    np.testing.assert_allclose(in_counts, DTWClassifier().fit(X, y).predict_proba(queries))


def test_recordings_match_whatever_their_number_of_repetitions():
    model = DTWClassifier(reject=True).fit(*gestures(2, repetitions=(5, 6)))
    assert model.repeated_
    assert model.score(*gestures(3, seed=1, repetitions=(3, 12, 40))) == 1
    assert not DTWClassifier().fit(*gestures(2)).repeated_


@pytest.mark.parametrize("each", [1, 6])
def test_stillness_noise_and_another_gesture_are_rejected(each):
    X, y = gestures(each)
    known = [i for i, label in enumerate(y) if label != "zigzag"]
    model = DTWClassifier(reject=True).fit([X[i] for i in known], [len(y[i]) for i in known])
    noise = np.random.default_rng(0).normal(size=(50, 3))
    strange = [np.tile([0, 0, 1], (50, 1)), noise, [0, 0, 1] + noise / 100, X[2]]
    assert model.predict([*strange, gestures(1, seed=1)[0][0]]).tolist() == ["unknown"] * 4 + [len("circle")]
    match = model.set_params(reject=False).matches(noise)
    assert (match.label, match.confidence, match.rejected) == ("unknown", 0, True)
    assert set(model.predict(strange)) <= set(model.classes_)
    assert not model.set_params(tolerance=5).matches(noise).rejected


def test_the_four_votes_differ_as_described():
    def answer(vote, user=None):
        model = DTWClassifier(4, vote=vote, normalise="none")
        model.fit(at(1, 1.2, 3, 3.1), ["near", "famous", "many", "many"], [None, None, "ann", "bob"], [0, 5, 0, 0])
        return model.predict([[0]], [user])[0]

    assert answer("simple") == "many"
    assert answer("distance", "ann") == answer("user") == answer("user", "eve") == "near"
    assert answer("user", "ann") == "many"
    assert answer("reputation") == "famous"


def test_a_tie_goes_to_the_nearer_and_an_identical_template_wins():
    assert DTWClassifier(2, vote="simple", normalise="none").fit(at(2, 1), ["a", "b"]).predict([[0]]) == ["b"]
    assert DTWClassifier(3, normalise="none").fit(at(1e-9, 1e-9, 0), ["a", "a", "b"]).predict([[0]]) == ["b"]


def test_a_close_call_is_not_confident():
    model = DTWClassifier(normalise="none").fit(at(-1, 1), ["a", "b"])
    assert model.predict_proba([[0.01]]).max() < 0.6 < 0.99 < model.predict_proba([[0.9]]).max()


def test_corrections_move_reputations_until_the_answer_changes():
    def match(reputations):
        model = DTWClassifier(vote="reputation", normalise="none")
        return model.fit(at(1, -1.1), ["a", "b"], reputations=reputations).matches([0])

    first = match([1, 0])
    assert (first.label, first.neighbours) == ("a", [(0, "a", 1), (1, "b", pytest.approx(1.1))])
    assert updated_reputations([1, 0], first, "a").tolist() == [2, 0]
    assert updated_reputations([1, 0], first, "b").tolist() == [0, 1]
    assert match([0, 1]).label == "b"


def test_only_the_chosen_axes_count():
    X, y = [[[0, 9]], [[1, 0]]], ["a", "b"]
    answers = [DTWClassifier(normalise="none", axes=[axis]).fit(X, y).predict([[[0, 0]]])[0] for axis in (0, 1)]
    assert answers == y


def test_it_works_inside_scikit_learn():
    with pytest.raises(NotFittedError):
        DTWClassifier().predict([[0]])
    X, y = gestures(4)
    search = GridSearchCV(DTWClassifier(), {"k": [1, 3]}, cv=2).fit([pd.DataFrame(x) for x in X], y)
    assert search.best_score_ == copy.deepcopy(search.best_estimator_).score(X, y) == 1


@pytest.mark.parametrize(
    ("settings", "given", "message"),
    [
        ({"k": 0}, {}, "k must be a whole number"),
        ({"vote": "loudest"}, {}, "vote must be one of 'simple'"),
        ({"normalise": "minmax"}, {}, "normalise must be one of"),
        ({"axes": [3]}, {}, "from 0 to 2"),
        ({"axes": []}, {}, "from 0 to 2"),
        ({"tolerance": 0}, {}, "above 0"),
        ({"repeated": True}, {"X": [np.arange(50)] * 3}, "no template repeats"),
        ({}, {"y": ["a"]}, "3 movements but 1 labels"),
        ({}, {"users": ["ann"]}, "3 movements but 1 users"),
        ({}, {"reputations": [0, -1, 0]}, "0 or more"),
        ({}, {"X": [], "y": []}, "no templates"),
    ],
)
def test_bad_settings_and_data_are_named(settings, given, message):
    X, y = gestures(1)
    with pytest.raises(ValueError, match=message):
        DTWClassifier(**settings).fit(**{"X": X, "y": y} | given)


def test_shafighs_settings_know_227_of_his_letters(data):
    letters = pd.read_csv(data / "vwrite-air-letters" / "letters.csv.gz").groupby("instance")
    X, y = [letter[["ay", "az"]].to_numpy() for _, letter in letters], letters.label.first().to_numpy()
    distances = dtw_matrix(X, X, per_axis=True)
    np.fill_diagonal(distances, np.inf)
    assert (y[distances.argmin(axis=1)] == y).sum() == 227


@pytest.mark.filterwarnings("error")
def test_one_template_a_class_and_numbered_labels_score_even_when_one_is_rejected():
    waves = [np.sin(np.linspace(0, 3 + turn, 80)) for turn in range(24)]
    model = DTWClassifier(reject=True, repeated=False).fit(waves, range(24))
    assert model.score([waves[3], np.random.default_rng(0).normal(size=80)], [3, 5]) == 0.5
