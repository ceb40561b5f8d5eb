import math
import subprocess
import sys

import numpy as np
import pytest

from symbolic_queues import InputError, Inventory, Queue, plot_costs, plot_distribution, plot_loss, plot_path

M = "exponential(rate=1)"
QUEUE = ("queue", "--arrivals", M, "--service", M, "--capacity", 3)
STORE = (
    "lot-size",
    "--demand",
    M,
    "--lead-time",
    M,
    "--capacity",
    8,
    "--order-cost",
    1,
    "--emergency-cost",
    10,
)


def queue(arrivals=M, capacity=3, service=M):
    return Queue(arrivals=arrivals, service=service, capacity=capacity)


def store(demand):
    return Inventory(demand=demand, lead_time=M, capacity=8, order_cost=1, emergency_cost=10)


def labelled(axes):
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def test_losses_below_the_range_of_doubles():
    axes = plot_loss(queue("exponential(rate=1/10)", 2000))
    sizes, heights = axes.lines[0].get_data()
    assert sizes[-1] == 2000
    assert list(heights) == pytest.approx(
        [-math.log10((10 ** (int(n) + 1) - 1) // 9) for n in sizes], rel=1e-9
    )
    assert axes.yaxis.get_major_formatter()(-1500) == "$10^{-1500}$"


def test_zero_and_estimated_losses_are_marked():
    constant = "deterministic(value=1)"
    assert len(labelled(plot_loss(queue("deterministic(value=2)", 3, constant)))["loss 0"].get_xdata()) == 10
    axes = plot_loss(queue("uniform(low=0, high=2)", 3, constant), capacities=[1, 3])
    sizes, heights = labelled(axes)["estimated"].get_data()
    assert list(sizes) == [3]
    assert 10 ** heights[0] == pytest.approx(0.07948, rel=1e-3)


def test_costs_mark_the_optimum():
    axes = plot_costs(store("exponential(rate=4/5)"))
    assert labelled(axes)["best lot size: 4"].get_xydata().tolist() == [
        [4, pytest.approx(0.8 * 9121 / 26244)]
    ]
    assert [list(line.get_xdata()) for line in axes.lines[:4]] == [[1], [2], [3, 4], [5, 6, 7, 8]]


def test_a_fluid_has_a_curve_for_each_number_of_lots():
    sizes, costs = plot_costs(store("constant_flow(rate=1)")).lines[3].get_data()
    assert (sizes[0], sizes[-1]) == (pytest.approx(8 / 3), 4)
    assert list(costs) == pytest.approx([(1 + 10 * math.exp(-v)) / v for v in sizes])


def test_a_long_law_drops_its_negligible_tail():
    axes = plot_distribution(queue("exponential(rate=9/10)", 1000))
    numbers, chances = axes.lines[0].get_data()
    assert 50 < len(numbers) < 100
    assert list(chances) == pytest.approx([0.1 * 0.9**n for n in numbers])
    assert "too rare" in axes.get_xlabel()


def test_paths_are_seeded_and_mark_balks():
    first, again, other = (plot_path(queue(), seed=seed).lines[0].get_xydata() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    axes = plot_path(queue("deterministic(value=1)", 2, "deterministic(value=9)"), length=5)
    assert list(labelled(axes)["balk"].get_xdata()) == [3, 4, 5]


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        (QUEUE, "a.png", b"\x89PNG"),
        ((*QUEUE, "--plot-kind", "loss"), "a.pdf", b"%PDF"),
        ((*QUEUE, "--plot-kind", "path"), "a.svg", b"<?xml"),
        ((*STORE, "--all"), "a.PNG", b"\x89PNG"),
        ((*STORE, "--plot-kind", "path"), "a.pdf", b"%PDF"),
    ],
)
def test_commands_draw_and_still_report(run, tmp_path, command, name, start):
    assert run(*command, "--plot", tmp_path / name, "--format", "json").json["schema"] == 1
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes().startswith(start)


def test_refusals_leave_files_alone(run, tmp_path):
    old = tmp_path / "old.png"
    old.write_text("old")
    for options, words in (
        (("--plot", tmp_path / "a.docx"), ".png"),
        (("--plot", tmp_path / "no" / "a.png"), "no folder"),
        (("--plot-kind", "loss"), "goes with --plot"),
        (("--plot", old, "--output", old), "another file"),
        (("--plot", old, "--arrivals", "exponential(rate=rho)", "--exact"), "rho"),
    ):
        finished = run(*QUEUE, *options)
        assert finished.code == 2
        assert words in finished.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="needs a store"):
        plot_costs(queue())


def test_a_missing_extra_names_its_install_command(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    finished = run(*QUEUE, "--plot", tmp_path / "a.png")
    assert finished.code == 2
    assert "pip install" in finished.err


def test_pyplot_is_never_loaded(tmp_path):
    code = (
        "import sys; from symbolic_queues import Queue, plot_loss; "
        f"plot_loss(Queue(arrivals={M!r}, service={M!r}, capacity=2), 'a.png'); "
        "print('matplotlib.pyplot' in sys.modules)"
    )
    finished = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert finished.stdout == "False\n"


@pytest.mark.filterwarnings("ignore:Only lot sizes on a coarser step")
@pytest.mark.parametrize("demand", [M, "constant_flow(rate=1)"])
def test_a_chosen_capacity_follows_the_lot_size(demand):
    store = Inventory(demand=demand, lead_time=M, order_cost=5, emergency_cost=50, holding_cost="1/2")
    (best,) = store.best_policies()
    axes = plot_costs(store)
    sizes, costs = axes.lines[0].get_data()
    assert f"room for {best.lots} lots" in axes.get_xlabel()
    assert (sizes[costs.argmin()], costs.min()) == pytest.approx(
        (float(best.lot_size), float(best.cost)), 1e-3
    )
    doubled = store.replace(capacity=2 * best.capacity).at(2 * best.lot_size)
    assert costs[-1] == pytest.approx(float(doubled.cost), 1e-3)
