from edfcore.datasets import load_penguins, penguins_path


def test_the_penguins_are_whole():
    penguins = load_penguins()
    assert penguins.shape == (344, 8)
    assert list(penguins.columns) == penguins_path().read_text().splitlines()[0].split(",")
    assert penguins.species.value_counts().to_dict() == {
        "Adelie": 152,
        "Gentoo": 124,
        "Chinstrap": 68,
    }
    assert penguins.body_mass_g.sum() == 1_437_000
    assert list(penguins.index[penguins.body_mass_g.isna()]) == [3, 271]


def test_each_load_is_a_fresh_copy():
    changed = load_penguins()
    changed.loc[0, "body_mass_g"] = 0
    assert load_penguins().body_mass_g[0] == 3750
