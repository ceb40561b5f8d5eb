"""One small queue for each row of the manual's tables of statuses."""

import re
from pathlib import Path

import pytest

from symbolic_queues import NoMethodError, Queue

PAGE = (Path(__file__).parent.parent / "docs" / "models.md").read_text(encoding="utf-8")
LAWS = {
    "phases": "erlang(shape=2, mean={})",
    "Poisson": "exponential(mean={})",
    "exponential": "exponential(mean={})",
    "constant": "deterministic(value={})",
    "finite": "discrete(values=[{0}/2, 3*{0}/2], probabilities=[1/2, 1/2])",
    "any": "gamma(shape=5/2, mean={})",
}
SERVERS = {"one": 1, "any": 2, "N or more": 3, "unlimited": "inf"}
MEASURES = (
    lambda queue: queue.mean_number_in_system,
    lambda queue: queue.service_level("1/3"),
    lambda queue: queue.mean_number_at("7/4"),
)


def cells(heading, capacity):
    section = PAGE.partition(f"### {heading}\n")[2].partition("###")[0]
    for line in re.findall(r"^\| (.*) \|$", section, re.MULTILINE)[1:]:
        gaps, service, servers, *answers = line.split(" | ")
        model = {"arrivals": LAWS[gaps.split()[0]].format(1), "service": LAWS[service].format("3/4")}
        model |= {"servers": SERVERS[servers], "capacity": capacity}
        for number, answer in enumerate(answers):
            if claim := re.match(r"\[?(?:means )?(certified|estimated|refused)", answer):
                name = f"{gaps}/{service}/{servers}/{capacity}-{number}"
                yield pytest.param(model, MEASURES[number], claim[1], id=name)


CELLS = [*cells("Finite room", 3), *cells("Unlimited room", "inf")]


def test_the_tables_are_found():
    assert len(CELLS) > 40


@pytest.mark.parametrize(("model", "measure", "claim"), CELLS)
def test_each_status(model, measure, claim):
    try:
        status = measure(Queue(**model)).evaluate(3).status
    except NoMethodError:
        status = "refused"
    assert status == claim
