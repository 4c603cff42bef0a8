"""The help lists every command under a task, and the example in each one's help runs."""

import re
import shutil

from helpers import DATA

from healpoly._cli.main import healpoly


def test_every_command_has_an_example_that_runs(cli, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    listed = re.findall(r"^  ([a-z]+)  +[A-Z]", cli("--help"), re.MULTILINE)
    assert sorted(listed) == sorted(healpoly.commands)
    for name in listed:
        (example,) = re.findall(rf"Example:\n +healpoly ({name} .*)", cli(name, "--help"))
        assert "Warning" not in cli(example)
