"""Run the derivations, and build one document from them: a PDF where pdflatex is installed."""

import argparse
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from derivations import TOPICS
from derivations.checks import CheckError
from derivations.document import Document
from symbolic_queues import InputError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"by default all: {', '.join(TOPICS)}")
    parser.add_argument("--output", type=Path, default=Path("build"), metavar="FOLDER", help="default: build")
    options = parser.parse_args()
    if unknown := [topic for topic in options.topics if topic not in TOPICS]:
        parser.error(f"there is no topic {unknown[0]}. Choose from {', '.join(TOPICS)}.")
    # The matrices are small, and on a busy machine threads that wait for each other cost far more.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        document = Document(options.output)
        for topic in options.topics or TOPICS:
            print(topic, flush=True)
            import_module(f"derivations.{topic}").derive(document)
        source = document.write()
    except CheckError as error:
        sys.exit(f"A check failed: {error}")
    except (InputError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")
    if shutil.which("pdflatex") is None:
        print(f"Wrote {source}. A PDF needs pdflatex (Debian: texlive-latex-recommended).")
        return
    for _ in range(2):  # the second run fills in the contents
        command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "-no-shell-escape", source.name]
        if subprocess.run(command, cwd=source.parent, capture_output=True, check=False).returncode:
            sys.exit(f"pdflatex failed. See {source.with_suffix('.log')}.")
    print(f"Wrote {source.with_suffix('.pdf')}.")


if __name__ == "__main__":
    main()
