import pytest

import cgcore
from cgcore.formats import read
from cgcore.problems.multi_echelon import MultiEchelon


def test_json_is_the_only_layout(tmp_path):
    instance, path = MultiEchelon.generate(), tmp_path / "plan"
    path.write_text(instance.to_json())
    assert read("multi-echelon", path).to_json() == instance.to_json()
    path.write_text("1 2 3")
    with pytest.raises(cgcore.InputError, match="only JSON"):
        read("multi-echelon", path)
