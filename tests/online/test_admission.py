from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import optopo
from optopo import Demand, InputError, Instance, Link, Node, Plan
from optopo.online import AdmissionController

NODES = [Node("a"), Node("b"), Node("c")]
PATHS = {"far": ["ab", "bc"], "near": ["bc"]}


def chain(ab=10, bc=10, far=4, near=3):
    """`far` and `near` share the link bc; `lost` has no path in the plan."""
    return Instance(
        NODES,
        [Link("a", "b", ab, id="ab"), Link("b", "c", bc, id="bc")],
        [
            Demand("a", "c", far, id="far"),
            Demand("b", "c", near, id="near"),
            Demand("a", "b", 1, id="lost"),
        ],
    )


def controller_of(instance, paths=PATHS):
    return AdmissionController(instance, Plan.from_paths(instance, paths))


def test_reservation_then_unreserved_capacity_then_blocked():
    controller = controller_of(chain())
    flows = [controller.admit("far", 1) for _ in range(8)]
    assert [flow and flow.borrowed for flow in flows] == [False] * 4 + [True] * 3 + [None]
    assert flows[0].route.path == ("a", "b", "c")
    assert repr(controller) == "AdmissionController('instance', 7 flows)"


def test_borrowing_is_first_come_first_served_and_spares_other_reservations():
    controller = controller_of(chain())
    controller.admit("far", 4)
    loan = controller.admit("far", 3)
    assert controller.admit("far", 0.001) is None
    assert not controller.admit("near", 3).borrowed
    assert controller.admit("near", 1) is None
    controller.release(loan)
    assert controller.admit("near", 3).borrowed


def test_a_blocked_flow_takes_nothing_from_the_links_that_had_room():
    controller = controller_of(chain(ab=9, bc=20))
    assert controller.admit("far", 6) is None
    assert (controller.available("far"), controller.available("near")) == (5, 13)


def test_a_flow_is_not_split_between_reservation_and_loan():
    assert controller_of(chain()).admit("far", 5) is None


def test_a_departure_returns_bandwidth_to_where_it_came_from():
    controller = controller_of(chain())
    own, _loan, _ = (
        controller.admit("far", 4),
        controller.admit("far", 3),
        controller.admit("near", 3),
    )
    controller.release(own)
    assert (controller.available("far"), controller.available("near")) == (4, 0)


def test_a_demand_with_no_path_is_blocked_however_much_is_free():
    controller = controller_of(chain())
    assert controller.admit("lost", 0) is None
    assert controller.available("lost") == 0


def test_a_duplex_link_has_its_capacity_each_way():
    demands = [Demand("a", "b", 1), Demand("b", "a", 2)]
    instance = Instance(NODES, [Link("a", "b", 10)], demands, link_model="duplex")
    controller = controller_of(instance, {"d0": ["l0"], "d1": ["l0"]})
    assert controller.admit("d0", 9).borrowed
    assert controller.admit("d1", 8).borrowed


def test_parallel_links_do_not_lend_to_each_other():
    instance = Instance(NODES, [Link("a", "b", 2), Link("a", "b", 9)], [Demand("a", "b", 1)] * 2)
    controller = controller_of(instance, {"d0": ["l0"], "d1": ["l1"]})
    assert (controller.available("d0"), controller.available("d1")) == (1, 8)


def test_decimals_are_exact_and_never_drift():
    controller = controller_of(chain(ab=0.6, bc=0.7, far=0.3, near=0.1))
    for _ in range(2000):
        flows = [controller.admit("far", rate) for rate in (0.1, 0.2, 0.1, 0.2)]
        assert [flow.borrowed for flow in flows] == [False, False, True, True]
        assert controller.admit("far", 5e-324) is None
        for flow in flows:
            controller.release(flow)
    assert controller.available("far") == 0.3


def test_what_is_available_is_admitted_even_when_no_double_equals_it():
    controller = controller_of(chain(bc=7))
    controller.admit("far", 1e-30)
    assert controller.admit("far", 4) is None
    assert controller.admit("far", controller.available("far"))


def test_default_flows_fill_a_reservation_exactly():
    controller = controller_of(chain(ab=1 / 3, far=1 / 3))
    assert [bool(controller.admit("far")) for _ in range(21)] == [True] * 20 + [False]


def test_misuse_is_a_clear_error_that_changes_nothing():
    controller, other = controller_of(chain()), controller_of(chain())
    flow = controller.admit("far", 1)
    controller.release(flow)
    for misuse, words in [
        (lambda: controller.release(flow), "already released"),
        (lambda: controller.release(other.admit("far", 1)), "another controller"),
        (lambda: controller.release(None), "takes a Flow"),
        (lambda: controller.admit("fra"), r"unknown demand 'fra' \(did you mean 'far'"),
        (lambda: controller.admit(0), "must be an id"),
        (lambda: controller.admit("far", -1), "must not be negative"),
        (lambda: controller.admit("far", float("nan")), "finite"),
    ]:
        with pytest.raises(InputError, match=words):
            misuse()
    assert controller.available("far") == 4


def test_an_invalid_plan_is_refused():
    plan = Plan.from_paths(chain(), PATHS)
    with pytest.raises(InputError, match=r"not valid.*capacity"):
        AdmissionController(chain(bc=5), plan)
    with pytest.raises(InputError, match="unformed-link"):
        AdmissionController(chain(), replace(plan, links=()))
    with pytest.raises(InputError, match="expected Plan, not str"):
        AdmissionController(chain(), "plan.json")


def test_threads_never_overbook():
    controller = controller_of(chain())
    with ThreadPoolExecutor(4) as pool:
        flows = list(pool.map(lambda _: controller.admit("far", 0.01), range(1000)))
    assert sum(map(bool, flows)) == 700


@given(
    st.lists(
        st.tuples(st.sampled_from(list(PATHS)), st.integers(1, 30)) | st.integers(0, 9), min_size=20
    )
)
def test_decisions_follow_from_the_flows_in_progress(steps):
    """The oracle keeps no balances: it adds up the live flows afresh for each decision."""
    controller, live = controller_of(chain(ab=6.1, bc=10.3)), []
    reservation, unreserved = {"far": 4, "near": 3}, {"ab": Fraction("2.1"), "bc": Fraction("3.3")}

    def total(flows):
        return sum(Fraction(str(flow.bit_rate)) for flow in flows)

    for step in steps:
        if isinstance(step, int):
            if live:
                controller.release(live.pop(step % len(live)))
            continue
        demand, rate = step[0], Fraction(step[1], 10)
        own = total(f for f in live if f.demand == demand and not f.borrowed)
        spare = min(
            unreserved[link] - total(f for f in live if f.borrowed and link in f.route.links)
            for link in PATHS[demand]
        )
        expected = False if own + rate <= reservation[demand] else (rate <= spare or None)
        flow = controller.admit(demand, float(rate))
        assert (flow and flow.borrowed) is expected
        live += [flow] if flow else []


def test_a_two_way_flow_also_needs_room_on_its_way_back():
    nodes, links = [optopo.Node("a"), optopo.Node("b")], [optopo.Link("a", "b", 10)]
    demands = [optopo.Demand("a", "b", 2, return_bandwidth=6), optopo.Demand("b", "a", 1)]
    instance = optopo.Instance(nodes, links, demands, link_model="duplex")
    plan = optopo.Plan.from_paths(instance, {"d0": ["l0"], "d1": ["l0"]})
    controller = optopo.AdmissionController(instance, plan)
    assert not controller.admit("d0", 2).borrowed
    assert (controller.available("d0"), controller.admit("d0", 1.1)) == (1, None)
    borrowing = controller.admit("d0", 0.9)
    assert controller.admit("d1", 1) and controller.available("d1") == 0.3
    controller.release(borrowing)
    assert controller.available("d1") == 3
    there, back = optopo.simulate(instance, plan, load=0.1, duration=500, warmup=5).links
    assert (there.utilisation, back.utilisation) == pytest.approx((0.02, 0.07), rel=0.05)
