"""What the command imports before it knows what it is asked."""

import subprocess
import sys


def test_help_does_not_import_the_simulator():
    code = "import sys; from systolic.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    modules = set(output.splitlines()[-1].split())
    assert "systolic.cli" in modules
    assert not modules & {"systolic.model", "systolic.timing", "systolic.engines", "systolic.results"}


def test_every_public_name_is_there_when_it_is_asked_for():
    code = (
        "import systolic; assert set(systolic.__all__) <= set(dir(systolic)); "
        "assert systolic.numbers.parse_format('q4.14').bits == 18; from systolic import *"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
