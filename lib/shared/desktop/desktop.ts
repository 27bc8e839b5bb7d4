import type { Host } from "../../firejail/host.ts";
import { environment } from "../../linux/self.ts";
import { type MimeDatabase, openMimeDatabase } from "../mime_database/database.ts";
import { PendingFiles } from "./pending_files.ts";
import { findPlaces, type Places } from "./places.ts";

/** All that is known of the desktop. */
export interface Desktop {
  host: Host;
  places: Places;
  pending: PendingFiles;
  database: MimeDatabase;
}

/** The desktop of this user, or with `system` that of all users. */
export function inspectDesktop(host: Host, { system = false }: { system?: boolean } = {}): Desktop {
  const places = findPlaces(host.user.home, environment(), { system });
  return { host, places, pending: new PendingFiles(), database: openMimeDatabase(places.dataDirs) };
}
