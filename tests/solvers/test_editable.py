"""`optopo.milp`: the model with rows and objectives of a user's own."""

import _thread
import signal
from contextlib import suppress

import psutil
import pulp
import pytest
from random_instances import network, rescaled

import optopo
from optopo import Demand, Instance, Link, Node
from optopo.support.processes import Child

pytestmark = pytest.mark.slow


@pytest.fixture
def ring():
    """Two routes from a to c, each with room for one demand, and a triangle off to the side."""
    demands = [("a", "c", 7), ("a", "c", 6), ("a", "c", 5), ("a", "z", 1), ("b", "c", 0)]
    return network("a-b b-c a-d d-c b-e e-d e-f f-d y-z", demands, interfaces=4, fixed="y-z")


def own_solver():
    return pulp.HiGHS(msg=False)


def test_unchanged_it_gives_the_proven_optimum_in_the_users_unit():
    model = optopo.milp(optopo.read("tiny-08"))
    plan = model.solve()
    assert (plan.status, plan.throughput) == ("optimal", 263.96)
    assert pulp.value(model.problem.objective) == pytest.approx(263.96)
    assert tuple(link for link, y in model.formed.items() if y.value()) == plan.links
    route = plan.routes[0]
    assert {k for k in model.formed if model.uses[route.demand, k].value()} == set(route.links)
    assert model.solve().status == "optimal"


@pytest.mark.parametrize("backend", ["auto", "highs", "HiGHS", "object"])
def test_added_rows_hold_and_the_plan_claims_no_optimum(ring, backend):
    model = optopo.milp(ring)
    model.problem += model.carried["d2"] == 1
    plan = model.solve(time_limit=600, backend=own_solver() if backend == "object" else backend)
    assert (plan.throughput, plan.status, plan.upper_bound) == (12, "feasible", None)
    assert (plan.proved_by, plan.cut_short, plan.method) == (None, False, "milp")
    assert model.carried["d1"].value() == 0
    assert optopo.check(ring, plan)


def test_a_changed_bound_or_objective_is_an_edit_too(ring):
    model = optopo.milp(ring)
    model.carried["d0"].upBound = 0
    plan = model.solve()
    assert (plan.throughput, plan.status) == (11, "feasible")

    model = optopo.milp(ring)
    model.problem.setObjective(model.problem.objective - 3.2 * pulp.lpSum(model.formed.values()))
    plan = model.solve()
    assert (plan.throughput, len(plan.links), plan.upper_bound) == (7, 3, None)


def test_a_users_own_variables_and_sense(ring):
    model = optopo.milp(ring)
    links = model.problem.add_variable("links", 0)
    model.problem += pulp.lpSum(model.formed.values()) <= links
    model.problem += model.problem.objective >= 11
    model.problem.sense = pulp.LpMinimize
    model.problem.setObjective(links + 0)
    assert len(model.solve().links) == links.value() == 5


def test_a_link_that_a_demand_must_use_lies_on_its_path_not_on_a_cycle(ring):
    model = optopo.milp(ring)
    model.problem += model.uses["d0", "l6"] == 1
    for plan in (model.solve(), (model.problem.solve(own_solver()), model.plan())[1]):
        assert "l6" in plan.routes[0].links


def test_a_link_that_must_be_formed_stays_though_nothing_uses_it(ring):
    model = optopo.milp(ring)
    model.problem += model.formed["l6"] == 1
    model.problem += pulp.lpSum(model.uses[demand, "l6"] for demand in model.carried) == 0
    model.problem += model.carried["d4"] == 1
    plan = model.solve()
    assert set(plan.links) == {k for route in plan.routes for k in route.links} | {"l6", "l8"}
    assert "d4" not in plan.blocked


@pytest.mark.parametrize(
    "row",
    [
        lambda model: model.carried["d3"] == 1,
        lambda model: model.formed["l8"] == 0,
        lambda model: model.uses["d0", "l8"] == 1,
        lambda model: pulp.lpSum(model.carried[d] for d in ("d0", "d1", "d2")) == 3,
    ],
)
def test_an_infeasible_model_says_so(ring, row):
    model = optopo.milp(ring)
    model.problem += row(model)
    with pytest.raises(optopo.SolverError, match="the model is infeasible"):
        model.solve()
    model.problem.solve(own_solver())
    with pytest.raises(optopo.SolverError, match="the model is infeasible"):
        model.plan()


def test_solved_by_the_user_it_gives_a_checked_plan_without_claims(ring):
    model = optopo.milp(ring)
    with pytest.raises(optopo.SolverError, match="has not been solved"):
        model.plan()
    model.problem.solve(own_solver())
    assert model.uses["d0", "l0"].value() in (0, 1)
    plan = model.plan()
    assert (plan.throughput, plan.status, plan.upper_bound) == (13, "feasible", None)


@pytest.mark.parametrize("exponent", [-9, 9])
def test_the_unit_does_not_matter(ring, exponent):
    model = optopo.milp(rescaled(ring, exponent))
    model.problem += model.problem.objective <= 12.5 * 10.0**exponent
    assert [route.demand for route in model.solve().routes if route.demand < "d4"] == ["d0", "d2"]


def test_demands_that_miss_a_link_by_a_hair_are_not_carried_together():
    sizes = (500_000_001, 500_000_000, 3)
    pair = Instance(
        [Node("a"), Node("b")], [Link("a", "b", 10**9)], [Demand("a", "b", b) for b in sizes]
    )
    model = optopo.milp(pair)
    model.problem += model.carried["d2"] == 0
    assert model.solve().throughput in sizes[:2]


@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_out_of_time_a_large_model_still_gives_a_good_plan(backend):
    instance = optopo.read("medium-01")
    unedited, model = optopo.solve(instance, iterations=50_000), optopo.milp(instance)
    model.problem += model.formed[unedited.links[0]] == 0
    model.problem += model.carried[unedited.blocked[0]] == 1
    for seconds in (1.5, 4, 10, 30):  # as much as this machine needs
        with suppress(optopo.SolverError):
            plan = model.solve(time_limit=seconds, backend=backend)
            if plan.throughput > 0.7 * unedited.throughput:
                break
    assert plan.cut_short
    assert plan.throughput > 0.7 * unedited.throughput
    assert unedited.links[0] not in plan.links


@pytest.mark.real_children
def test_ctrl_c_keeps_the_plan_and_leaves_no_process(monkeypatch):
    def interrupting(child):
        for message in messages(child):
            yield message
            if message[0] == "solution" and not pressed:
                pressed.append(_thread.interrupt_main())

    pressed, before = [], psutil.Process().children(recursive=True)
    messages = Child.messages
    monkeypatch.setattr(Child, "messages", interrupting)
    model = optopo.milp(optopo.read("medium-01"))
    model.problem += model.formed["l0"] == 0
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(optopo.Interrupted) as stop:
        model.solve(time_limit=600)
    signal.signal(signal.SIGINT, handler)
    assert stop.value.plan.cut_short
    assert psutil.Process().children(recursive=True) == before


def test_a_big_m_does_not_loosen_a_row():
    model = optopo.milp(optopo.read("tiny-01"))
    waived = model.problem.add_variable("waived", 0, 1, cat="Integer")
    model.problem += pulp.lpSum(model.formed.values()) >= 10 - 1e6 * waived
    model.problem += waived == 0
    model.problem += pulp.lpSum(model.carried.values()) <= 1
    assert len(model.solve().links) == 10


def test_a_name_of_the_models_and_a_change_to_its_rows_are_refused(ring):
    model = optopo.milp(ring)
    model.problem += model.problem.add_variable("z0", 0, 1, cat="Integer") == 0
    with pytest.raises(optopo.InputError, match="two variables are called 'z0'"):
        model.solve()
    model = optopo.milp(ring)
    model.problem.constraints()[0].changeRHS(9)
    with pytest.raises(optopo.InputError, match="own constraints was changed or removed"):
        model.solve()


def test_a_model_with_nothing_to_carry():
    model = optopo.milp(network("a-b", []))
    model.problem += model.formed["l0"] == 1
    assert model.solve().links == ("l0",)


def test_unknown_ids_and_cpsat_are_refused(ring):
    model = optopo.milp(ring)
    assert "l77" not in model.formed
    with pytest.raises(optopo.InputError, match="no link 'l77' \\(did you mean 'l7'"):
        model.uses["d0", "l77"]
    with pytest.raises(optopo.InputError, match="expected \\[demand, link\\] ids"):
        model.uses["d0"]
    model.problem += model.carried["d0"] == 0
    with pytest.raises(optopo.InputError, match="cpsat has a model of its own"):
        model.solve(backend="cpsat")
