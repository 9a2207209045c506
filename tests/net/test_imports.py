import subprocess
import sys

import pytest


@pytest.mark.linux
def test_a_node_imports_nothing_heavy():
    code = (
        "import sys; before = set(sys.modules); import coopnode.cli, coopnode.net.local_node_main\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    others = {name for name in loaded.stdout.split() if "cython" not in name and name[0] != "_"}
    assert others - sys.stdlib_module_names == {
        "click",
        "coopnode",
        "msgpack",
        "numpy",
        "uvloop",
        "zmq",
    }
