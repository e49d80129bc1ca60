// Every demo. A drive gets the first that fits it.
import { ADV200_DEMOS } from "./adv200.js";
import { SCW100_DEMOS } from "./scw100.js";
import { SLVDN_DEMOS } from "./slvdn.js";
import { TPD32_DEMOS } from "./tpd32.js";

export const DEMOS = [...ADV200_DEMOS, ...SCW100_DEMOS, ...SLVDN_DEMOS, ...TPD32_DEMOS];
