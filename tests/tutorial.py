"""Follows the tutorial. As `make tutorial`, it also renews the page's printed results and figures."""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib

PAGE = Path(__file__).parent.parent / "docs/tutorial.md"
IMAGES = PAGE.parent / "images/tutorial"
_BLOCK = re.compile(r"```(python|sh|text)\n(.*?)```", re.DOTALL)


def follow(folder, names):
    """Run every step but the installation in `folder`. Returns the page with what each step printed.

    `names` gets the variables that the steps leave.
    """
    matplotlib.use("agg")
    printed = []

    def step(block):
        language, code = block.groups()
        if language == "text":
            return f"```text\n{printed.pop()}```"
        assert not any(printed), "A step prints what the page does not show"
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            printed[:] = [output.getvalue()]
        for line in code.splitlines() if code.startswith("farmkm ") else ():
            done = subprocess.run([sys.executable, "-m", *shlex.split(line)], capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
        return block[0]

    with contextlib.chdir(folder):
        return _BLOCK.sub(step, PAGE.read_text("utf-8"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(follow(scratch, {}), "utf-8")
        IMAGES.mkdir(exist_ok=True)
        for image in Path(scratch).glob("*.png"):
            shutil.copy(image, IMAGES)
