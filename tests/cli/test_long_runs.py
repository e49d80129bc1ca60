"""Time and position hold up where 32 bits of milliseconds or of encoder steps would not."""

import pytest
from harness import drivesim
from line import DAY, START, expect_running, wrapped_steps


def test_the_line_runs_true_on_its_sixtieth_day():
    """The shafts are put where 60 days would leave them. `scripts/bench sixty_days` runs it all."""
    rpm = {"conveyor": 1000, "winder": 100, "axis": 1500}
    begin = 60 * DAY
    lines = [f"# ({day * DAY}) ctl expect axis tripped eq 0" for day in range(60)]
    lines += [f"# ({begin}) ctl set {name} position {rpm[name] * begin / 60}" for name in rpm]
    lines += [f"({begin + 1 + i / 50:.6f}) vcan0 {frame}" for i, (frame, _) in enumerate(START)]
    for time in (begin + 30, begin + 90):
        lines += [f"# ({time}) ctl get {name} position" for name in rpm]
    lines.append(f"# ({begin + 90}) ctl get axis Pr62:63")
    lines += expect_running(begin + 90)

    played = drivesim("replay", "-c", "examples/line.cfg", "-", input="\n".join(lines)).stdout
    *turns, steps = (float(line.split()[-1]) for line in played.splitlines() if " = " in line)
    for speed, before, after in zip(rpm.values(), turns[:3], turns[3:], strict=True):
        assert before == pytest.approx(speed * (begin + 30) / 60, abs=speed / 2)
        assert after - before == pytest.approx(speed, rel=0.005)
    assert steps == pytest.approx(wrapped_steps(turns[-1]), abs=400)
