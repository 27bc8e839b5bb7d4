import { assertEquals, assertThrows } from "@std/assert";
import { concat } from "@std/bytes/concat";
import { powerOf } from "../../lib/check/wayland.ts";
import { Failure } from "../../lib/failure.ts";
import { Arguments, encodeMessage, splitMessages } from "../../lib/shared/display/wayland_wire.ts";
import { awkwardWord, fc, holds } from "../rig/property.ts";

const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const message = fc.record({
  object: word,
  opcode: fc.nat(0xffff),
  args: fc.array(fc.oneof(word, awkwardWord)),
});

Deno.test("a Wayland message has the protocol's layout", () => {
  const expected = [2, 0, 0, 0, 1, 0, 24, 0, 7, 0, 0, 0, 5, 0, 0, 0, 97, 98, 99, 100, 0, 0, 0, 0];
  assertEquals([...encodeMessage(2, 1, [7, "abcd"])], expected);
});

Deno.test("Wayland messages come back as they were sent, wherever the stream is cut", () => {
  holds(500, fc.array(message), fc.integer({ min: 1, max: 70 }), (sent, step) => {
    const stream = concat(
      sent.map(({ object, opcode, args }) => encodeMessage(object, opcode, args)),
    );
    const arrived = [];
    let unread = new Uint8Array();
    for (let at = 0; at < stream.length; at += step) {
      const { messages, rest } = splitMessages(concat([unread, stream.subarray(at, at + step)]));
      arrived.push(...messages);
      unread = rest;
    }

    const read = arrived.map(({ object, opcode, body }, index) => {
      const reader = new Arguments(body);
      return {
        object,
        opcode,
        args: sent[index].args.map((argument) => reader[typeof argument]()),
      };
    });
    assertEquals([read, unread.length], [sent.map((each) => ({ ...each })), 0]);
  });
});

Deno.test("any bytes are read as Wayland messages, or refused", () => {
  const likelyWord = fc.oneof(fc.nat(12), fc.nat(10).map((words) => words * 4 << 16), word);
  holds(3000, fc.array(likelyWord, { maxLength: 20 }), (words) => {
    const bytes = new Uint8Array(Uint32Array.from(words).buffer);
    try {
      const { messages, rest } = splitMessages(bytes);
      assertEquals(
        messages.reduce((sum, { body }) => sum + 8 + body.length, rest.length),
        bytes.length,
      );
      for (const { body } of messages) new Arguments(body).string();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  });
  assertThrows(() => splitMessages(new Uint8Array(8)), Failure);
  assertThrows(() => new Arguments(Uint8Array.of(9, 0, 0, 0, 97, 0, 0, 0)).string(), Failure);
});

Deno.test("the globals that reach past a client's windows are told from the ordinary ones", () => {
  const privileged =
    `zwlr_screencopy_manager_v1 zwlr_export_dmabuf_manager_v1 ext_image_copy_capture_manager_v1
    ext_output_image_capture_source_manager_v1 zkde_screencast_unstable_v1 weston_capture_v1 weston_screenshooter
    zwlr_data_control_manager_v1 ext_data_control_manager_v1 zwp_virtual_keyboard_manager_v1 org_kde_kwin_fake_input
    zwlr_virtual_pointer_manager_v1 zwp_input_method_manager_v2 org_kde_kwin_keystate zwlr_layer_shell_v1
    ext_session_lock_manager_v1 ext_foreign_toplevel_list_v1 org_kde_plasma_window_management zwlr_output_manager_v1
    zwlr_gamma_control_manager_v1 kde_output_management_v2`.split(/\s+/);
  const ordinary =
    `wl_compositor wl_shm wl_seat wl_output wl_data_device_manager xdg_wm_base zxdg_output_manager_v1
    zwp_linux_dmabuf_v1 zwp_text_input_manager_v3 zwp_primary_selection_device_manager_v1 zxdg_exporter_v2
    xdg_toplevel_icon_manager_v1 zwp_idle_inhibit_manager_v1 zwp_relative_pointer_manager_v1 gtk_shell1`
      .split(/\s+/);
  assertEquals(privileged.filter((global) => !powerOf(global)), []);
  assertEquals(ordinary.filter(powerOf), []);
});
