/** For the store, the worker, and the HTTP connections that carry health checks and refusals. */
const KEPT_FREE = 128;

export interface FileLimit {
  files: number;
  /** How many WebSockets fit under the limit. */
  sockets: number;
  /** How many WebSockets and HTTP connections fit together. */
  connections: number;
}

let known: FileLimit | undefined;

/** Node tells the limit only in its diagnostic report, which waits for every worker: call this before they start. */
export function openFileLimit(): FileLimit {
  return (known ??= readFileLimit());
}

function readFileLimit(): FileLimit {
  const reporter = process.report as NodeJS.ProcessReport & { excludeNetwork: boolean };
  const { excludeNetwork } = reporter;
  // Otherwise the report looks up a name for every open socket.
  reporter.excludeNetwork = true;
  const report = reporter.getReport() as { userLimits?: { open_files?: { soft: number | 'unlimited' } } };
  reporter.excludeNetwork = excludeNetwork;
  const limit = report.userLimits?.open_files?.soft;
  const files = typeof limit === 'number' ? limit : Infinity;
  const kept = Math.min(KEPT_FREE, files / 2);
  return { files, sockets: files - kept, connections: files - kept / 2 };
}
