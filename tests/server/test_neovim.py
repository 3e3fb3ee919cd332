"""Headless Neovim, set up as the manual says, shows a finding and a hover and takes an action."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import cloop

HERE = Path(__file__).parent
TEXT = """\
int table[4];\r
void fill(void) {\r
\t/* é😀 */ for (int i = 0; i <= 4; i++)\r
\t\t/* é😀 */ table[i] = 0;\r
}\r
"""


def test_neovim(tmp_path):
    manual = (HERE.parents[1] / "docs" / "editors.md").read_text()
    new, old = re.findall(r"```lua\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "init.lua").write_text(f"if vim.lsp.enable then\n{new}else\n{old}end\n")
    (tmp_path / "a.c").write_bytes(TEXT.encode())
    shutil.copy(HERE / "neovim.lua", tmp_path)
    homes = {f"XDG_{name}_HOME": str(tmp_path) for name in ("CACHE", "CONFIG", "DATA", "STATE")}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        ["nvim", "--headless", "-n", "-u", "init.lua", "a.c", "-c", "luafile neovim.lua"],
        cwd=tmp_path,
        env=os.environ | homes | {"PATH": path},
        stdin=subprocess.DEVNULL,
        check=True,
        timeout=300,
    )
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "problem" not in seen
    assert (seen["code"], seen["marked"]) == ("out-of-bounds", "table")
    assert "loop variant 4 - i;" in seen["hover"] and "at most 4" in seen["hover"]
    expected = cloop.annotate("a.c", text=TEXT.replace("<= 4", "< 4"))
    assert (tmp_path / "a.c").read_bytes() == expected.data
