// Every demo. A drive gets the first that fits it.
import { ADV200_DEMOS } from "./adv200.js";
import { CIA402_DEMOS } from "./cia402.js";
import { SCW100_DEMOS } from "./scw100.js";
import { SLVDN_DEMOS } from "./slvdn.js";
import { TPD32_DEMOS } from "./tpd32.js";

export const DEMOS = [
    ...ADV200_DEMOS,
    ...CIA402_DEMOS,
    ...SCW100_DEMOS,
    ...SLVDN_DEMOS,
    ...TPD32_DEMOS,
];
