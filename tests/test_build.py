"""What the compiler made of the kernels."""

import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import flocking


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("objdump"), reason="reads x86 code")
def test_no_kernel_fuses_a_multiplication_with_an_addition():
    """Only some processors can, so it would make their bits differ, and flags alone do not prevent it."""
    kernels = sorted(Path(flocking.__path__[0]).rglob("*.so"))
    code = {
        kernel.name: subprocess.run(
            ["objdump", "-d", "--no-show-raw-insn", kernel], capture_output=True
        ).stdout
        for kernel in kernels
    }
    assert any(b"mulsd" in text for text in code.values())
    assert [name for name, text in code.items() if re.search(rb"\svfn?m(add|sub)", text)] == []
