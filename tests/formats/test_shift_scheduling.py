import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore.formats import read
from cgcore.problems.shift_scheduling import ShiftScheduling


def as_text(instance):
    matrices = {"demand": instance.demand, "overcost": instance.over_costs, "undercost": instance.under_costs}
    body = "\n".join(f"{name} {matrix.tolist()}".replace("], ", "],\n\t") for name, matrix in matrices.items())
    return f"7 8\nSHOP\nACT\t{instance.demand.shape[1]}\nSHIFT\t96\n{body}"


@settings(max_examples=6)
@given(st.integers(1, 3), st.integers(0, 99), st.sampled_from([str.upper, str.lower]))
def test_the_layout_gives_the_instance_back(tmp_path, activities, seed, case):
    instance = ShiftScheduling.generate(activities=activities, seed=seed)
    (tmp_path / "shop").write_text(case(as_text(instance)))
    assert read("shift-scheduling", tmp_path / "shop").to_json() == instance.to_json()


def test_damaged_files_are_refused(tmp_path):
    text = as_text(ShiftScheduling.generate())
    changes = [("ACT\t2", "ACT\t3"), ("SHIFT\t96", "SHIFT\t1000000000"), ("overcost", "demand")]
    for damaged in [text[:-1], text[:3], f"{text} 1", *(text.replace(*change) for change in changes)]:
        (tmp_path / "shop").write_text(damaged)
        with pytest.raises(cgcore.InputError):
            read("shift-scheduling", tmp_path / "shop")


def test_public_files(data):
    for path in (data / "shift_scheduling").iterdir():
        assert read("shift-scheduling", path).demand.shape == (96, int(path.name.split("_")[1]))
