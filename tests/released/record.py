"""Record what a release promises: `python tests/released/record.py FOLDER`, with that release installed.

`test_released.py` holds every later version to each folder here. A folder is never written twice.
"""

import base64
import inspect
import json
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import typer.main

import symbolic_queues
from symbolic_queues.catalogue.journal import Journal
from symbolic_queues.cli import app, main

LAWS = [
    "Exponential(rate='4/5')",
    "Exponential(rate='sqrt(10^400 + 1)')",
    "Erlang(shape=3, rate='rho')",
    "Gamma(shape='1/2', scale=3)",
    "Deterministic(value='exp(1)')",
    "Uniform(low=1, high=2)",
    "Hyperexponential(probabilities=['1/4', '3/4'], rates=[1, 3])",
    "PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -3]])",
    "Discrete(values=['1/2', 2], probabilities=['p', '1 - p'])",
    "Empirical(values=[2.5, 1, 2.5])",
    "InverseGaussian(mean=1, shape=2)",
    "Weibull(shape=2, scale=1)",
    "Lognormal(mu=-1, sigma='1/2')",
    "Pareto(shape=3, scale=1)",
    "Transform('1/(1+s)^2')",
    "General()",
    "General(notation='alpha')",
    "Uniform(low=0, high=1).sum_of(3)",
    "CompoundPoisson(rate=2, sizes=[1, 4], probabilities=['1/2', '1/2'])",
    "CompoundPoisson(rate=2, sizes=[1, 4], probabilities=['1/2', '1/2']).first_passage(5)",
    "ConstantFlow(rate=2)",
    "Brownian(drift=2, volatility=1)",
    "GammaProcess(shape_rate=1, scale=2)",
    "GammaProcess(shape_rate=1, scale=2).first_passage(3)",
]
QUEUE = "Queue(arrivals='erlang(shape=2, rate=8/5)', service='exponential(rate=1)', servers=2, capacity=5)"
STORE = "Inventory(demand='exponential(rate=4/5)', lead_time='exponential(rate=1)', capacity=8, order_cost=1, emergency_cost=10)"  # noqa: E501
MODELS = [
    QUEUE,
    QUEUE + ".replace(servers='inf', capacity='N')",
    STORE,
    STORE
    + ".replace(demand='constant_flow(rate=1)', unit_cost='ceiling(v/4)', holding_cost='max(h, 1)', multiple_of='1/2')",
    STORE + ".replace(demand='gamma_process(shape_rate=1, scale=1)', model='renewal')",
    STORE + ".at(4)",
    STORE + ".cost_table()",
]
NUMBERS = [
    QUEUE + ".loss_probability.evaluate(40)",
    QUEUE + ".loss_probability.evaluate(20, 'mpmath')",
    "Pareto(shape=1, scale=1).mean.evaluate()",
    "Queue(arrivals='uniform(low=0, high=2)', service='deterministic(value=1)', capacity=2).loss_probability.evaluate(6)",  # noqa: E501
    f"simulate({QUEUE}, run_length=1000)['throughput']",
]

FILES = {
    "log.csv": "time,qty\n2024-05-01 09:00,2\n2024-05-02 10:30,1\n2024-05-04 08:15,3\n2024-05-07 16:00,1\n",
    "rows.csv": "name,capacity\n" + "".join(f"row {n},{n}\n" for n in range(1, 7)),
    "claims.csv": "capacity,quantity,claim\n2,loss_probability,1/7\n",
}
MM1 = "--arrivals exponential(rate=1) --service exponential(rate=2)"
SHOP = "--lead-time exponential(rate=1) --capacity 4 --order-cost 1 --emergency-cost 10"
COMMANDS = [
    f"queue {MM1} --capacity 2 --exact",
    f"queue {MM1} --capacity 2 --show transition_matrix --show time_distribution --show smallest_capacity(0.01)",
    "queue --arrivals exponential(rate=rho) --service exponential(rate=1) --capacity 2 --exact",
    "queue --arrivals uniform(low=0,high=2) --service deterministic(value=1) --capacity 2 --show loss_probability",
    "queue --arrivals-from log.csv --service exponential(rate=1) --capacity 2",
    f"lot-size --demand exponential(rate=1) {SHOP} --holding-cost 1 --all --exact --ratio-ranges",
    f"lot-size --demand exponential(rate=rho) {SHOP} --break-even 2,4",
    f"verify {MM1} --capacity 2 --quantity loss_probability --claim 0.1429 --simulate --run-length 1000",
    f"verify --demand exponential(rate=1) {SHOP}",
    f"verify --claims claims.csv {MM1}",
    "fit log.csv",
    "fit log.csv --quantity-column qty",
    f"batch rows.csv {MM1} --jobs 1",
]
BATCH = f"batch rows.csv {MM1} --show loss_probability --exact --output out.csv --jobs 1"


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def interface():
    """Every public name, with its signature if it is called."""
    found = {}
    for name in symbolic_queues.__all__:
        item = getattr(symbolic_queues, name)
        is_error = inspect.isclass(item) and issubclass(item, BaseException)
        found[name] = None if is_error else signature(item)
        if inspect.isclass(item) and not is_error:
            fields = {field for kind in item.__mro__ for field in inspect.get_annotations(kind)}
            for member in sorted(fields | set(dir(item))):
                if not member.startswith("_"):
                    method = inspect.getattr_static(item, member, None)
                    called = inspect.isfunction(method) or isinstance(method, staticmethod)
                    found[f"{name}.{member}"] = signature(getattr(item, member)) if called else None
    return found


def flags():
    """Each command's options, and whether they take a value."""
    return {
        f"{name} {flag}": not option.is_flag
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        for flag in option.opts
        if flag.startswith("--")
    }


def keys(data, path=""):
    """The path to every value in some JSON, with its type."""
    if isinstance(data, dict):
        return {key for name, value in data.items() for key in keys(value, f"{path}.{name}")}
    if isinstance(data, list):
        return {key for value in data for key in keys(value, f"{path}[]")}
    return {f"{path}: {type(data).__name__}"}


def documents(text):
    """`batch` writes one line of JSON for each row."""
    try:
        return json.loads(text)
    except ValueError:
        return [json.loads(line) for line in text.splitlines()]


def build(expression):
    return eval(expression, {name: getattr(symbolic_queues, name) for name in symbolic_queues.__all__})


def stored(expression):
    item = build(expression)
    shown = item.as_dict() if expression in NUMBERS else None
    return {"pickle": base64.b64encode(pickle.dumps(item)).decode(), "shown": shown}


def half_finished_run():
    """The progress file of a run that is stopped by Ctrl-C after three rows."""
    add = Journal.add

    def add_three(journal, *arguments):
        if journal.path.read_text().count("\n") > 3:
            raise KeyboardInterrupt
        add(journal, *arguments)

    with mock.patch.object(Journal, "add", add_three), suppress(SystemExit):
        main(BATCH.split())
    return Path("out.csv.progress").read_text()


if __name__ == "__main__":
    import tempfile

    folder, command = Path(sys.argv[1]).resolve(), [sys.executable, "-m", "symbolic_queues"]
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, text in FILES.items():
            Path(name).write_text(text)
        outputs = {
            line: subprocess.check_output([*command, *line.split(), "--format", "json"], text=True)
            for line in COMMANDS
        }
        records = {
            "interface": interface(),
            "flags": flags(),
            "json_keys": {line: sorted(keys(documents(text))) for line, text in outputs.items()},
            "pickles": {expression: stored(expression) for expression in LAWS + MODELS + NUMBERS},
        }
        (folder / "out.csv.progress").write_text(half_finished_run())
    for name, record in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
