import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore.formats import read
from cgcore.problems.tardiness import Tardiness


@settings(max_examples=20)
@given(st.integers(1, 6), st.integers(0, 99), st.sampled_from([" ", "\t", "\r\n"]))
def test_all_layouts_give_the_instance_back(tmp_path, jobs, seed, gap):
    instance, path = Tardiness.generate(jobs=jobs, machines=1, seed=seed), tmp_path / "jobs"
    body = gap.join(map(str, [*instance.processing_times, *instance.weights, *instance.due_dates]))
    for text, options in [
        (f"{jobs}\n{body}", {}),
        (f"{gap.join('1' * 3 * jobs)}\n{body}", {"jobs": jobs, "instance": 2}),
        (instance.to_json(), {}),
    ]:
        path.write_text(text)
        assert read("tardiness", path, **options).to_json() == instance.to_json()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2\n1 2\n3 4\n5", {"jobs": 2}, "ends before the due dates"),
        ("2\n1 2\n3 4\n5 6\n7", {}, "left after"),
        ("2\n1 2\n3 4\n5 6", {"jobs": 3}, "has 2 jobs"),
        ("1 2 3 4 5 6", {}, "--jobs"),
        ("1 2 3 4 5 6", {"jobs": 1}, "--instance"),
        ("1 2 3 4 5 6", {"jobs": 4}, "no whole number"),
        ("1000000000\n1 2", {}, "ends before"),
    ],
)
def test_faults_are_named(tmp_path, text, options, message):
    (tmp_path / "jobs").write_text(text)
    with pytest.raises(cgcore.InputError, match=message):
        read("tardiness", tmp_path / "jobs", **options)


def test_public_files(data):
    for path in (data / "tardiness" / "parallel").glob("*/*.txt"):
        assert path.name.startswith(f"wt{len(read('tardiness', path).weights)}-")
    for jobs in (40, 50, 100):
        assert len(read("tardiness", data / f"tardiness/orlib/wt{jobs}.txt", jobs=jobs, instance=125).weights) == jobs


def test_a_doubtful_job_count_is_pointed_out(tmp_path):
    (tmp_path / "jobs").write_text("1 " * 125 * 3 * 4)
    with pytest.warns(cgcore.InputWarning, match="--jobs 4"):
        read("tardiness", tmp_path / "jobs", jobs=5, instance=1)
