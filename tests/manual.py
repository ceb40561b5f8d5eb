"""The tables of the manual that come from declarations in the code. `python tests/manual.py` rewrites them."""

import re
from pathlib import Path

import symbolic_queues
from symbolic_queues.measures.declarations import declared
from symbolic_queues.queues.solvers.choice import solvers
from symbolic_queues.queues.view import EXTENSIONS

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = re.compile(r"(<!-- declared: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(heads, rows):
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (heads, *rows)]
    return "".join(f"| {line} |\n" for line in lines).replace("\n", "\n" + "|---" * len(heads) + "|\n", 1)


def call(name, measure):
    arguments = [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in measure.parameters]
    return f"`{name}({', '.join(arguments)})`" if arguments else f"`{name}`"


def keywords(solver):
    names = [name for name in EXTENSIONS if name not in ("unlimited", "symbolic_servers")]
    allowed = [f"`{name}`" for name in names if name in solver.allows]
    return "any keyword" if allowed == [f"`{name}`" for name in names] else ", ".join(allowed)


def block(name):
    if name == "solvers":
        rows = [
            ("; ".join(x.words for x in each.takes), keywords(each), each.gives, each.costs)
            for each in solvers()
        ]
        return table(
            ("the queue has", "and may have", "answer", "method, and its cost in the capacity N"), rows
        )
    own = {key: each for key, each in declared(getattr(symbolic_queues, name)).items() if "." not in key}
    return table(("measure", "meaning"), [(call(key, each), each.meaning) for key, each in own.items()])


def rewritten(text):
    return BLOCK.sub(lambda found: found[1] + block(found[2]) + found[3], text)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(rewritten(path.read_text("utf-8")), "utf-8")
