"""The drives of examples/line.cfg, as a master starts them."""

DAY = 86400

# Each frame, and the answer to wait for before the next.
START = [
    ("603#2B00160137200000", "583#6000160100000000"),
    ("603#2B0016022C200000", "583#6000160200000000"),
    ("603#2B001A0138200000", "583#60001A0100000000"),
    ("603#2B001A027A200000", "583#60001A0200000000"),
    ("603#2F00180201000000", "583#6000180200000000"),
    ("62E#2F031802FF000000", "5AE#6003180200000000"),
    ("000#0100", "4AE#0100000000000000"),
    ("20C#06000000", "18C#31"),
    ("20C#7F00E803", "18C#37"),
    ("603#2B37200006000000", "583#6037200000000000"),
    ("603#2B2C200064000000", "583#602C200000000000"),
    ("603#2B3720007F000000", "583#6037200000000000"),
    ("605#2B002006DC050000", "585#6000200600000000"),
    ("22E#010000000000", "4AE#0300000000000000"),
]

# What those bring about: drive, signal, and its range.
RUNNING = [
    ("conveyor", "speed", 995, 1005),
    ("winder", "speed", 98, 102),
    ("axis", "speed", 1495, 1505),
    ("pumps", "motor0", 1, 1),
]


def wait_until_running(daemon):
    for drive, signal, low, high in RUNNING:
        daemon.ctl("wait", drive, signal, "ge", low, "--timeout", 60)
        daemon.ctl("wait", drive, signal, "le", high, "--timeout", 60)


def expect_running(time):
    """The lines of a log that check RUNNING at that time."""
    return [
        f"# ({time}) ctl expect {drive} {signal} {comparison}"
        for drive, signal, low, high in RUNNING
        for comparison in (f"ge {low}", f"le {high}")
    ]


def wrapped_steps(turns):
    """What the axis's 32-bit position shows, at 4096 steps a turn (SLVD-N manual 3.8)."""
    return (turns * 4096 + 2**31) % 2**32 - 2**31
