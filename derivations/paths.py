"""Sample paths like the dissertation's figures."""

import numpy as np

from derivations.checks import agrees
from symbolic_queues import Deterministic, Exponential, GammaProcess, Inventory, Queue, plot_path


def check_level(model, mean, length):
    """A long path, as the package draws it, must have the right time average."""
    times, levels = plot_path(model, length=length, seed=1).lines[0].get_data()
    area = np.concatenate([[0], np.cumsum(np.diff(times) * levels[:-1])])
    cuts = np.linspace(0, times[-1], 31)
    agrees(mean, np.diff(np.interp(cuts, times, area)) / np.diff(cuts))


def derive(doc):
    queue = Queue(arrivals=Exponential(rate="3/2"), service=Exponential(rate=1), capacity=4)
    queues = [
        queue,
        queue.replace(servers="inf", arrivals=Exponential(rate=3)),
        queue.replace(service=Deterministic(1)),
    ]
    store = Inventory(
        demand=Exponential(rate=2), lead_time=Exponential(rate=1), capacity=9, order_cost=1, emergency_cost=10
    )
    policies = [store.at(3), store.replace(demand=GammaProcess(shape_rate=2, scale=1)).at(3)]

    doc.section("Sample paths", new_page=True)
    doc.text(
        r"""These are seeded simulations of the systems that Bradley sketches in Figures 2.1, 3.1 and 4.1,
        and of the store. The mean service time is $1$, and all but the last have Poisson arrivals."""
    )
    caption = r"""The number present for $K = 5$. From the top: one exponential server at load $3/2$,
        unlimited servers at load $3$, and one constant server at load $3/2$."""
    with doc.figure(caption, panels=3) as panels:
        for each, axes in zip(queues, panels, strict=True):
            plot_path(each, length=30, seed=2, axes=axes)
            check_level(each, each.mean_number_in_system, 20_000)
    caption = r"""The stock for $S = 9$ and $v = 3$, with demand of rate $2$: item by item above, and a gamma
        process below."""
    with doc.figure(caption, panels=2) as panels:
        for policy, axes in zip(policies, panels, strict=True):
            plot_path(policy, length=12, seed=2, axes=axes)
            check_level(policy, policy.mean_stock.evaluate(4), 2000)
    doc.checked("by comparing the time average of a much longer path of each system with the computed mean")
