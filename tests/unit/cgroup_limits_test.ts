import { assertEquals } from "@std/assert";
import { readCgroupLimits } from "../../lib/linux/cgroup_limits.ts";

const limitsUnder = (membership, files) =>
  readCgroupLimits((path) =>
    path === "/proc/self/cgroup" ? membership : files[path.replace("/sys/fs/cgroup/", "")]
  );

Deno.test("of version 2's groups, the tightest counts", () => {
  const limits = limitsUnder("0::/system.slice/a.service\n", {
    "system.slice/a.service/memory.max": "max\n",
    "system.slice/a.service/cpu.max": "50000 100000\n",
    "system.slice/a.service/pids.max": "40\n",
    "system.slice/memory.max": "1048576\n",
    "system.slice/cpu.max": "max 100000\n",
    "system.slice/pids.max": "99\n",
  });
  assertEquals(limits, { memoryBytes: 1048576, cpuPercent: 50, tasks: 40 });
});

Deno.test("version 1's groups are read, and a missing controller is no limit", () => {
  const limits = limitsUnder("4:memory:/a\n2:cpu,cpuacct:/a\n0::/a\n", {
    "memory/a/memory.limit_in_bytes": "4096\n",
    "cpu,cpuacct/a/cpu.cfs_quota_us": "200000\n",
    "cpu,cpuacct/a/cpu.cfs_period_us": "100000\n",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
    "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
  });
  assertEquals(limits, { memoryBytes: 4096, cpuPercent: 200, tasks: Infinity });
});
