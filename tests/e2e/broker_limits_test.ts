import { assertEquals } from "@std/assert";
import { brokered, python, target } from "../rig/broker.ts";
import { put } from "../rig/files.ts";
import { succeeded } from "../rig/process.ts";
import { throwawayUser } from "../rig/user.ts";

const lines = async (user, rules, script) =>
  succeeded(await user.run(brokered(rules, python(script)))).trim().split("\n");

Deno.test("128 programs run at once, and one more only after one of them has ended", async () => {
  await using user = throwawayUser();
  put("/etc/firejail/sleep.profile", "");
  target("hold", "echo ready; exec cat");
  const script = `
from concurrent.futures import ThreadPoolExecutor
launch = lambda _=None: ask("launch", "sleep", "0", "w300")
print(*set(code for code, *_ in ThreadPoolExecutor(4).map(launch, range(127))))

(stdin, feed), (output, stdout) = os.pipe(), os.pipe()
held = connect()
socket.send_fds(held, [frame(1, "1", "launch", "hold", "1")], [stdin, stdout, 2])
print(os.read(output, 5).decode())
print(*launch())

os.close(feed)
print(answer(held)[0])
print(launch()[0])
print(launch()[0])`;
  assertEquals(await lines(user, ["launch sleep rate=999", "launch hold wait"], script), [
    "started",
    "ready",
    "refused 125 128 launched programs are still running",
    "exited",
    "started",
    "refused",
  ]);
});

Deno.test("64 messages may wait for their replies, and one more ends only that connection", async () => {
  await using user = throwawayUser();
  const script = `
for count in [64, 65, 64]:
    s = connect()
    s.send(frame(77) * count)
    print(*set(answer(s)[0] for _ in range(64)))
    if count == 65: print(*answer(s), answer(s))`;
  assertEquals(await lines(user, [], script), [
    "unknown-type",
    "unknown-type",
    "malformed 125 64 messages may wait for their replies b''",
    "unknown-type",
  ]);
});
