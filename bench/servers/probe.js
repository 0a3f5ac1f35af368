// Preloaded into every Node server under test. It answers each line on stdin with what the process has used.
// The servers are plain JavaScript, so that no TypeScript loader adds its CPU and memory to theirs.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';

async function memory() {
  const peakResident = process.resourceUsage().maxRSS * 1024;
  // Buffers are freed a little after the collection that finds them dead.
  globalThis.gc();
  await sleep(100);
  globalThis.gc();
  const { rss, heapUsed, external } = process.memoryUsage();
  return { resident: rss, peakResident, heap: heapUsed + external };
}

function cpu() {
  const { user, system } = process.cpuUsage();
  return { cpuMicros: user + system };
}

let delays;

/** The first call starts watching the event loop, and the next stops and gives its longest pause. */
async function freeze() {
  const watched = delays;
  delays = watched ? undefined : monitorEventLoopDelay({ resolution: 2 });
  delays?.enable();
  // A pause counts only between two of the monitor's own timers.
  await sleep(10);
  watched?.disable();
  return { longestMs: watched && watched.max / 1e6 };
}

const ANSWERS = { memory, cpu, freeze };

if (isMainThread) {
  createInterface({ input: process.stdin })
    .on('line', async (asked) => console.log(JSON.stringify(await ANSWERS[asked]())))
    // The benchmark has gone, perhaps by a crash, and must leave no server behind.
    .on('close', () => process.kill(process.pid, 'SIGKILL'));
}
