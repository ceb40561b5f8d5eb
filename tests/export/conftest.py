import re
import shutil
import subprocess

import pytest


@pytest.fixture
def pdflatex():
    return shutil.which("pdflatex") or pytest.skip("pdflatex is missing (Debian: texlive-latex-recommended)")


@pytest.fixture
def troubles():
    """What a log of pdflatex says went wrong."""
    return re.compile(r"^(?:!|Overfull|Missing character|LaTeX Warning: (?:Command|Float)).*", re.M).findall


@pytest.fixture
def typeset(tmp_path, pdflatex, troubles):
    """Compile a document, or a fragment with just the packages that it names, and give what went wrong."""

    def typeset(source, options=""):
        if source.startswith("%"):
            names = ",".join(re.findall(r"% Needs \\usepackage\{(.*)\}", source))
            preamble = rf"\documentclass[{options}]{{article}}\usepackage{{{names}}}"
            source = f"{preamble}\\begin{{document}}\n{source}\\end{{document}}\n"
        (tmp_path / "page.tex").write_text(source, encoding="ascii")
        command = [pdflatex, "-interaction=batchmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
        found = troubles((tmp_path / "page.log").read_text(encoding="latin-1"))
        return found + ["pdflatex failed"] * bool(finished.returncode)

    return typeset
