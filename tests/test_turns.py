from itertools import chain, cycle, repeat

from benchmarks.turns import Timing, added, in_turns


def test_the_sides_swap_places_and_a_round_that_drifts_is_run_again():
    order, controls = [], chain([1.0, 1.0, 1.5], repeat(1.0))
    sides = {name: lambda name=name: order.append(name) for name in "ab"}
    assert in_turns(sides, 2, lambda: next(controls)).keys() == {"a", "b"}
    assert "".join(order) == "abbaab"


def test_work_whose_control_moved_is_refused_and_so_is_its_sum():
    controls = cycle([1.0, 1.0, 1.5])
    refused = in_turns({"a": list, "b": list}, 1, lambda: next(controls))
    steady = {"a": Timing(1, 2)}
    assert refused is None and added([steady, refused]) is None
    assert added([steady, steady]) == {"a": (2, 4)}
