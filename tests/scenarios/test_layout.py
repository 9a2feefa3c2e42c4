"""The check that includes point one way finds each kind of fault."""

import subprocess
import sys

import pytest

from harness.system import ROOT

TOPS = ["proxy", "rewriter", "policy", "sql", "conf", "base"]
CLEAN = {
    **{f"{top}/meson.build": "sources += files(\n)\n" for top in TOPS},
    "sql/meson.build": "subdir('bind')\nsubdir('tree')\n",
    "sql/bind/meson.build": "sources += files(\n)\n",
    "sql/tree/meson.build": "sources += files(\n)\n",
    "sql/bind/bind.c": '#include "sql/bind/expr.h"\n#include "sql/tree/tree.h"\n',
    "sql/bind/expr.c": '#include "base/map.h"\n#include "sql/bind/bind.h" // recursion\n',
}


@pytest.mark.parametrize(
    ("file", "text", "complaint"),
    [
        ("base/map.c", "", ""),
        ("conf/keys.c", '#include "sql/tree/tree.h"', "not in a layer below"),
        ("sql/tree/tree.c", '#include "sql/bind/bind.h"', "not in a layer below"),
        ("sql/unlisted/new.c", '#include "sql/tree/tree.h"', "not in a layer below"),
        ("sql/bind/expr.h", '#include "sql/bind/bind.h"', "a circle of includes"),
        ("sql/bind/from.c", '#include "sql/bind/expr.h" // recursion', "several entry points"),
    ],
)
def test_includes_point_one_way(tmp_path, file, text, complaint):
    for name, content in {**CLEAN, file: text}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    command = [sys.executable, ROOT / ".ci/includes.py", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == bool(complaint)
    assert complaint in result.stdout
