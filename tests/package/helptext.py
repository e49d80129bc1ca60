"""What the program's --help says, for comparing everything else with."""

import re
from functools import cache

from harness import drivesim


@cache
def help_of(*subcommand):
    return drivesim(*subcommand, "--help").stdout


def subcommands():
    return re.findall(r"^  ([a-z]+)  ", help_of(), re.M)


def options(subcommand):
    """Each as it is listed, such as "-c, --config FILE"."""
    return re.findall(r"^ +(-\S+(?: \S+)*)", help_of(subcommand), re.M)


def verbs():
    """Each with its words, such as "get DRIVE NAME"."""
    return re.findall(r"^  (\S+(?: \S+)*)", help_of("ctl").partition("Verbs:")[2], re.M)
