"""The program under test: it runs a conveyor by CiA 402, and knows nothing of the simulator."""

import queue
import threading

TIMEOUT = 20  # s, for a busy CI machine: every wait ends with its event

# Controlwords. An ADV200 follows its ramp only with bits 4 to 6 set.
SHUTDOWN = 0x06
RUN = 0x7F
QUICK_STOP = 0x0B
FAULT_RESET = 0x80

# States, as a mask and a value of the statusword.
SWITCH_ON_DISABLED = (0x4F, 0x40)
READY_TO_SWITCH_ON = (0x6F, 0x21)
OPERATION_ENABLED = (0x6F, 0x27)
FAULT = (0x4F, 0x08)


class Conveyor:
    def __init__(self, node):
        self.node = node
        self.news = threading.Condition()
        self.statusword = node.sdo["Statusword"].raw
        # node.emcy.wait() misses an EMCY that comes before the call. A queue does not.
        self.emergencies = queue.Queue()

        node.emcy.add_callback(self.emergencies.put)
        node.rpdo[1].read()
        node.tpdo[1].read()
        node.tpdo[1].add_callback(self.on_status)
        node.nmt.state = "OPERATIONAL"

    def on_status(self, pdo):
        with self.news:
            self.statusword = pdo["Statusword"].raw
            self.news.notify_all()

    def is_in(self, state):
        mask, value = state
        return self.statusword & mask == value

    def wait_for(self, state):
        with self.news:
            if not self.news.wait_for(lambda: self.is_in(state), TIMEOUT):
                raise TimeoutError(f"the statusword stays at {self.statusword:04X}h")

    def next_emergency(self):
        return self.emergencies.get(timeout=TIMEOUT)

    def command(self, controlword, rpm=0):
        pdo = self.node.rpdo[1]
        pdo["Controlword"].raw = controlword
        pdo["vl target velocity"].raw = rpm
        pdo.transmit()

    def start(self, rpm):
        self.command(SHUTDOWN)
        self.wait_for(READY_TO_SWITCH_ON)
        self.command(RUN, rpm)
        self.wait_for(OPERATION_ENABLED)

    def quick_stop(self):
        self.command(QUICK_STOP)
        self.wait_for(SWITCH_ON_DISABLED)

    def acknowledge(self):
        self.command(FAULT_RESET)
        self.wait_for(SWITCH_ON_DISABLED)
