import pytest

from simulated import scenario_with


@pytest.mark.parametrize(
    ("posture", "names"),
    [
        ("lying", ["lying_down", "Lying on back", "sleeping"]),
        ("sitting", ["sitting", "eating", "watching TV"]),
        ("upright", ["standing", "walking_slow", "stairs_up", "eating standing"]),
        ("other", ["sit_to_stand", "sit-ups", "sit up", "seated exercise", "卧床", "visiting", "flying"]),
    ],
)
def test_a_posture_is_told_from_whole_words_and_nothing_else_is_taken_for_rest(posture, names):
    assert {scenario_with().posture_of(name) for name in names} == {posture}


def test_the_scenarios_word_outranks_the_name():
    assert scenario_with(postures={"standing": "lying"}).posture_of("standing") == "lying"
