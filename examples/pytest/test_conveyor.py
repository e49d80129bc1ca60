from plc import FAULT

# EMCY codes, from section 1.5 of the fieldbus card's manual.
NO_ERROR = 0x0000
UNDERVOLTAGE = 0x3220
MOTOR_OVERLOAD = 0x7121


def test_a_jam_trips_the_drive_and_the_line_restarts_once_it_is_cleared(plc, belt):
    plc.start(rpm=300)
    belt.wait("speed", "ge", 295)

    belt.fault("jam")
    assert plc.next_emergency().code == MOTOR_OVERLOAD
    plc.wait_for(FAULT)
    belt.expect("enabled", "eq", 0)

    belt.clear("jam")
    belt.wait("PAR3212", "lt", 100)  # the motor's thermal image, in %
    belt.expect("tripped", "eq", 1)  # the alarm is latched

    plc.acknowledge()
    assert plc.next_emergency().code == NO_ERROR
    plc.start(rpm=300)
    belt.wait("speed", "ge", 295)


def test_a_quick_stop_brings_the_belt_to_rest(plc, belt):
    plc.start(rpm=300)
    belt.wait("speed", "ge", 295)

    plc.quick_stop()
    belt.expect("enabled", "eq", 0)
    belt.wait("speed", "eq", 0)


def test_a_loss_of_mains_is_reported(plc, belt):
    plc.start(rpm=300)

    belt.fault("mains-loss")
    assert plc.next_emergency().code == UNDERVOLTAGE
    plc.wait_for(FAULT)
