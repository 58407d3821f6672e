import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cgcore
from cgcore.formats import read
from cgcore.problems.lot_sizing import LotSizing


def as_text(instance, width):
    items, periods = instance.demands.shape
    terms = zip(instance.unit_times, instance.holding_costs, instance.setup_times, instance.setup_costs, strict=True)
    tables = [line for first in range(0, items, width) for line in instance.demands[first : first + width].T]
    return "\n".join(
        " ".join(map(str, line)) for line in [(items, periods), [1], [instance.capacities], *terms, *tables]
    )


@settings(max_examples=20)
@given(st.integers(1, 33), st.integers(1, 4), st.sampled_from([15, 40]), st.sampled_from(["", "\n Bi hi\n CV = 1 7"]))
def test_tables_of_any_width_give_the_instance_back(tmp_path, items, periods, width, trailer):
    instance = LotSizing.generate(items=items, periods=periods)
    for text in (as_text(instance, width) + trailer, instance.to_json()):
        (tmp_path / "lots").write_text(text)
        assert read("lot-sizing", tmp_path / "lots").to_json() == instance.to_json()


def test_cut_padded_and_ragged_files_are_refused(tmp_path):
    lines = as_text(LotSizing.generate(items=2, periods=3), 15).splitlines()
    ragged = [*lines[:-2], " ".join(lines[-2:])]
    for kept in [*(lines[:end] for end in range(len(lines))), [*lines, "1 2"], ragged]:
        (tmp_path / "lots").write_text("\n".join(kept))
        with pytest.raises(cgcore.InputError):
            read("lot-sizing", tmp_path / "lots")


def test_public_files(data):
    for path in (data / "lot_sizing").glob("*/*"):
        read("lot-sizing", path)
    result = cgcore.solve(read("lot-sizing", data / "lot_sizing/G/G57.DAT").model())
    assert result.objective == pytest.approx(136365.688105, rel=2e-6)
