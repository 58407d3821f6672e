import csv

import pytest

from bench.suite import statistics
from bench.suite.__main__ import main


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_suite_resumes_and_notices_a_wrong_value(tmp_path, capsys):
    output = tmp_path / "runs.csv"
    words = ["run", "--case", "gap generate --agents 3 --jobs 12", "--output", str(output), "--methods", "auto"]
    assert main(words) == 0
    (first,) = rows_of(output)
    assert main([*words, "plain", "--workers", "2"]) == 0
    kept, added = rows_of(output)
    assert kept == first and added["method"] == "plain" and added["highspy"]
    assert float(added["objective"]) == pytest.approx(float(kept["objective"]))

    with output.open("w", newline="") as file:
        writer = csv.DictWriter(file, kept)
        writer.writeheader()
        writer.writerows([kept, added | {"objective": 1, "bound": 1}])
    assert main(["report", str(output)]) == 1
    assert "DISAGREEMENT" in capsys.readouterr().out


def test_a_bad_case_is_refused_before_anything_runs(tmp_path):
    assert main(["run", "--case", "gap generate --colour 3", "--output", str(tmp_path / "runs.csv")]) == 2
    assert not (tmp_path / "runs.csv").exists()


def test_the_shifted_mean():
    assert statistics.shifted_mean([1, 7], 1) == pytest.approx(3)
