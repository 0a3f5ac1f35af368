/** Stored graphs for the benchmark, and writes to them. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { GraphPatch } from '../graph/edit/edit.js';
import { API_KEY, MAIN, nodeServer, type CommandLine } from './load/server-process.js';

const agent = new Agent({ keepAlive: true });

export function fileOf(graph: object): string {
  const path = join(mkdtempSync(join(tmpdir(), 'graph-')), 'graph.json');
  writeFileSync(path, JSON.stringify(graph));
  return path;
}

/** Imports the file into a new embedded store, and gives the command that serves it. */
export function storedServer(file: string, ...flags: string[]): CommandLine {
  const dataDir = mkdtempSync(join(tmpdir(), 'data-'));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name)));
  execFileSync(process.execPath, [MAIN, 'import', file, '--data-dir', dataDir], { env, stdio: 'pipe' });
  return nodeServer(MAIN, 'serve', '--port', '0', '--data-dir', dataDir, ...flags);
}

/** By node:http, since `fetch` would take more CPU than the server does. */
export function patch(url: string, body: GraphPatch): Promise<void> {
  return new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${API_KEY}`, 'content-type': 'application/json' };
    const asked = request(`${url.replace('ws', 'http')}/api/graph`, { method: 'PATCH', agent, headers }, (response) => {
      if (response.statusCode === 200) response.resume().on('end', resolve);
      else response.on('data', (text) => reject(new Error(`PATCH answered ${response.statusCode}: ${text}`)));
    });
    asked.on('error', reject).end(JSON.stringify(body));
  });
}
