"""Runs the samples of a page of the manual, in the current folder.

A `python` block is executed. In an `sh` block, each line that starts with `splz` is. The files
that docs/data.md lists come from the folder of real networks.

As a script, it redraws each picture in docs/images that a sample saves under the same name:

    python tests/manual_samples.py DATA_FOLDER [PAGE ...]
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

from cli_support import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
REAL_FILES = [
    name
    for first_cell in re.findall(r"^\| (`[^|]+)", PAGES["docs/data.md"], re.MULTILINE)
    for name in re.findall(r"`([^`]+)`", first_cell)
]
PICTURE_PIXELS = 900


def blocks(page, languages):
    pattern = rf"^```(?P<language>{languages})\n(?P<code>.*?)^```"
    return list(re.finditer(pattern, PAGES[page], re.MULTILINE | re.DOTALL))


def commands(block):
    """Return the arguments of each call of splz in a shell block."""
    lines = block["code"].replace("\\\n", " ").replace(" && ", "\n").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("splz ")]


def samples(page):
    return [b for b in blocks(page, "python|sh") if b["language"] == "python" or commands(b)]


def sample_text(page):
    return "".join(block["code"] for block in samples(page))


def real_files(page):
    return [name for name in REAL_FILES if name in sample_text(page)]


def link_real_files(page, data):
    for name in real_files(page):
        found = [*data.glob(f"*/{name}"), *data.glob(f"*/{name}.gz")]
        if not found:
            raise FileNotFoundError(f"no folder of {data} holds {name}; see docs/data.md")
        Path(name).symlink_to(found[0].resolve())


def run_samples(page):
    names = {"__name__": "__main__"}
    for block in samples(page):
        if block["language"] == "sh":
            for words in commands(block):
                run(*words)
        else:
            # With these empty lines, a traceback points at the right line of the page.
            code = "\n" * PAGES[page].count("\n", 0, block.start("code")) + block["code"]
            exec(compile(code, str(ROOT / page), "exec"), names)


def pictures(page):
    """Return the names of the pictures that a page shows."""
    return re.findall(r"images/([\w-]+\.png)", PAGES[page])


def redraw(page, data):
    from matplotlib import pyplot
    from PIL import Image

    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        link_real_files(page, data)
        run_samples(page)
        for name in filter(lambda name: Path(name).exists(), pictures(page)):
            with Image.open(name) as picture:
                small = picture.convert("RGB")
            small.thumbnail((PICTURE_PIXELS, PICTURE_PIXELS), Image.Resampling.LANCZOS)
            small = small.quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(ROOT / "docs/images" / name, optimize=True)
    pyplot.close("all")


if __name__ == "__main__":
    for page in sys.argv[2:] or filter(pictures, PAGES):
        redraw(page, Path(sys.argv[1]).resolve())
