// What the probe tries at the doors. Each door's file has both sides: what is tried inside, and how
// that is judged outside.

import { type CompanionFindings, tryCompanions } from "./companions.ts";
import type { TrialRequest } from "./plan_requests.ts";
import { type PrintFindings, tryPrinting } from "./print.ts";
import { type Answer, tryRequest } from "./requests.ts";
import { type SaveFindings, type SaveOrders, trySaving } from "./save.ts";

/** What the probe is to try. A door that is not named is left alone. */
export interface DoorOrders {
  save?: SaveOrders;
  print?: { user: string };
  companions?: { video: string };
  requests: TrialRequest[];
}

/** What came of it. */
export interface DoorFindings {
  save?: SaveFindings;
  print?: PrintFindings;
  companions?: CompanionFindings;
  /** In the order of the requests. */
  answers: Answer[];
}

/** Tries the doors, in the place of a viewer that was given `file`. */
export async function probeDoors(orders: DoorOrders, file: string): Promise<DoorFindings> {
  return {
    save: orders.save && trySaving(orders.save, file),
    print: orders.print && await tryPrinting(orders.print.user),
    companions: orders.companions && tryCompanions(orders.companions.video, file),
    answers: orders.requests.map(tryRequest),
  };
}
