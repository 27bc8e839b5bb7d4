// Displays that are missing, dead, or cannot restrict a sandbox.

import { assertEquals, assertMatch } from "@std/assert";
import { brokered } from "../rig/broker.ts";
import { weston } from "../rig/display.ts";
import { pdf, put } from "../rig/files.ts";
import { eventually, sh, succeeded } from "../rig/process.ts";
import { refused, throwawayUser } from "../rig/user.ts";

/** Offers security contexts and screen capture. By its argument it filters nothing, or fails at a context's commit. */
const COMPOSITOR = `import os, socket, struct, sys, threading
def text(s): b = s.encode() + b"\\0"; return struct.pack("I", len(b)) + b + bytes(-len(b) % 4)
def event(target, body): return struct.pack("II", target, 8 + len(body) << 16) + body
def serve(client):
    data, fds = b"", []
    while (part := socket.recv_fds(client, 4096, 4))[0]:
        data += part[0]; fds += part[1]
        while data:
            target, opcode, size = struct.unpack_from("IHH", data)
            body, data = data[8:size], data[size:]
            if (target, opcode) == (1, 0): client.send(event(*struct.unpack("I", body), bytes(4)))
            if (target, opcode) == (1, 1):
                for name in "wp_security_context_manager_v1", "ext_image_copy_capture_manager_v1":
                    client.send(event(*struct.unpack("I", body), struct.pack("I", len(name)) + text(name) + bytes(4)))
            if opcode == 4:
                if sys.argv[1] == "errs": client.send(event(1, bytes(8) + text("not today")))
                if sys.argv[1] == "garbles": client.send(bytes(8))
                if sys.argv[1] == "leaves": return client.close()
                threading.Thread(target=listen, args=[socket.socket(fileno=fds[0])]).start()
def listen(server):
    server.setblocking(True)
    while True: threading.Thread(target=serve, args=[server.accept()[0]]).start()
server = socket.socket(socket.AF_UNIX); server.bind(os.environ["XDG_RUNTIME_DIR"] + "/" + sys.argv[1]); server.listen()
print("ready", flush=True); listen(server)`;

async function mockCompositor(user, behaviour) {
  const server = user.start(["/usr/bin/python3", "-c", COMPOSITOR, behaviour]);
  await eventually(() => server.stderr, () => server.stdout);
  user.env.WAYLAND_DISPLAY = behaviour;
  return server;
}

Deno.test("with no display or a dead one, a graphical viewer is refused and a console one runs", async () => {
  await using user = throwawayUser({ "a.pdf": pdf(0), note: "text\n" });
  await sh("mkdir -p -m 1777 /tmp/.X11-unix; cp /usr/bin/okular /usr/bin/unlisted-qt");
  const abandon = "import socket, sys; socket.socket(socket.AF_UNIX).bind(sys.argv[1])";
  await user.sh(
    `for path in /tmp/.X11-unix/X7 $XDG_RUNTIME_DIR/dead; do /usr/bin/python3 -c "$1" $path; done`,
    abandon,
  );
  put("/usr/bin/office", "#!/bin/sh\necho started\nexit\n\0libQt5Gui.so.5\n");

  const causes = [
    [{}, /it needs a display, and neither WAYLAND_DISPLAY nor DISPLAY is set/],
    [{ DISPLAY: ":7" }, /the display ":7" has no server behind it/],
    [{ DISPLAY: ":8" }, /the display ":8" has no socket/],
    [{ WAYLAND_DISPLAY: "dead" }, /the Wayland socket ".*\/dead" has no server behind it/],
    [{ WAYLAND_DISPLAY: "gone" }, /the Wayland socket ".*\/gone" is missing/],
  ];
  for (const [env, cause] of causes) {
    refused(await user.run(["firedoor-open", "a.pdf"], { env }), cause);
    for (const viewer of ["unlisted-qt", "office"]) {
      refused(await user.run(["firedoor-open", "--viewer", viewer, "a.pdf"], { env }), cause);
    }
    assertEquals(
      succeeded(await user.run(["firedoor-open", "--viewer", "cat", "note"], { env })),
      "text\n",
    );
  }
  for (const viewer of ["evince", "feh", "imv", "mupdf", "zathura"]) {
    refused(await user.run(["firedoor-open", "--viewer", viewer, "a.pdf"]), /it needs a display/);
  }

  assertMatch(await user.sh("firedoor-open --viewer mutool --viewer-arg info a.pdf"), /Pages: 1/);
  assertEquals(await user.sh("firedoor-open --viewer office --x11 none a.pdf"), "started\n");
  assertEquals(
    await user.sh("firedoor-open --viewer office --viewer-arg=--headless a.pdf"),
    "started\n",
  );
  await user.sh("head -c 800 /dev/zero > a.raw");
  await user.sh(
    "firedoor-open --viewer mpv --viewer-arg=--ao=null --viewer-arg=--demuxer=rawaudio a.raw",
  );
});

Deno.test("where the compositor cannot restrict, the viewer opens and firedoor-check names the hole", async () => {
  for (const compositor of [weston, (user) => mockCompositor(user, "filters-nothing")]) {
    await using user = throwawayUser({ note: "text\n" });
    await using _ = await compositor(user);
    assertEquals(await user.sh("firedoor-open --viewer cat note"), "text\n");
    succeeded(await user.run(brokered([], `cd "$XDG_RUNTIME_DIR"; test -S "$WAYLAND_DISPLAY"`)));

    const table = await user.sh("firedoor-check --viewer cat");
    assertMatch(
      table,
      /open +cannot watch or drive .*\n +cat: is offered ways to capture the screen: /,
    );
    assertMatch(table, /This compositor does not keep that from a sandbox/);
  }
});

Deno.test("where a security context is offered and cannot be made, nothing runs", async () => {
  await using user = throwawayUser({ note: "text\n" });
  const causes = {
    errs: /it says "not today"/,
    garbles: /malformed message/,
    leaves: /closed the|broken pipe/,
  };
  for (const [behaviour, cause] of Object.entries(causes)) {
    await using _ = await mockCompositor(user, behaviour);
    refused(await user.run(["firedoor-open", "--viewer", "cat", "note"]), cause);
    refused(await user.run(brokered([], "echo started")), cause);

    const { status, stdout } = await user.run(["firedoor-check", "--json", "--viewer", "cat"]);
    assertEquals([status, JSON.parse(stdout).obstacles.map(({ id }) => id)], [1, [
      "wayland-fails",
    ]]);
  }
  assertEquals(await user.sh(`ls -A "$XDG_RUNTIME_DIR/firedoor/wayland"`), "");
});
