/** What a release wrote, today's code opens whole. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildRelease, FIRST_RELEASE } from '../../../scripts/release.js';
import type { NewPlace, Place } from '../../persistence/place.js';
import { fileOf, signedIn, tokenFor, type Server } from '../../persistence/served-suite.js';
import { afterThisTest } from '../../support/cleanup.js';
import { API_KEY, doorsOf } from '../../support/doors.js';
import { makeKey } from '../../support/nostr.js';
import { records } from '../../support/peer.js';
import { runCli, serveProcess } from '../../support/process.js';

const METADATA = JSON.parse('{"nested": [1, {"a": null}], "__proto__": {"b": 1}, "text": "é\\u0000"}');
const nodes = Array.from({ length: 600 }, (_, at) => ({
  ...{ id: at * 3, metadata_id: `n${at}`, label: `Node ${at}`, node_type: 'page', namespace: 'a.b', domain: 'd' },
  ...{ quality_score: at / 600, authority_score: 0.25, modified_at: '2025-01-02T03:04:05.000Z', x: at, y: 0.1, z: -1 },
  metadata: at % 100 === 0 ? METADATA : undefined,
}));
const links = nodes.flatMap(({ id }, at) => [
  { source: 0, target: id },
  { source: id, target: nodes[at >> 1].id, edge_type: 'cites', weight: at / 7, metadata: { at } },
]);
const FILTER = { quality_threshold: 0.999, hidden_edge_types: ['cites'], selected_node_ids: ['n7'], max_nodes: null };

export function releaseSuite(commit: string, newPlace: NewPlace) {
  let main: string;
  beforeAll(() => void (main = join(buildRelease(commit), 'dist/cli/main.js')), 600_000);

  const release = (place: Place, ...args: string[]) =>
    promisify(execFile)(process.execPath, [main, ...args, ...place.flags], { maxBuffer: Infinity });

  async function serveRelease(place: Place) {
    const child = spawn(process.execPath, [main, 'serve', '--port', '0', ...place.flags], {
      env: { ...process.env, SIEVECAST_API_KEY: API_KEY },
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    afterThisTest(() => child.kill('SIGKILL'));
    const url = /http\S+/.exec(String(await once(child.stdout, 'data')))![0];
    return { ...doorsOf(url), url, stop: () => (child.kill(), once(child, 'exit')) };
  }

  function graphIn({ stdout }: { stdout: string }) {
    const { nodes, links, edges = links, directed = true } = JSON.parse(stdout);
    return { directed, nodes: JSON.stringify(nodes), edges: edges.map(JSON.stringify).sort() };
  }

  test('its graph, positions, filters, tokens and presets come back, and it then reads the store whole or refuses it', async () => {
    const [place, key] = [await newPlace(), makeKey()];
    await release(place, 'import', fileOf({ nodes, links }));
    const old = await serveRelease(place);
    await old.patch({ remove_nodes: ['n599'] });
    const token = await tokenFor(old as unknown as Server, key);
    const saved = await old.call('PUT', '/api/settings/user/filter', FILTER, `Bearer ${token}`);
    await old.call('PUT', `/api/presets/${encodeURIComponent('the-best')}`, { quality_threshold: 0.9 });
    const presets = (await old.call('GET', '/api/presets')).body;
    const watcher = await old.watch('plain', {
      filter_by_quality: false,
      max_nodes: 1,
      selected_node_ids: ['n1'],
      selection_depth: 0,
    });
    (await old.publisher()).send(records([[3, 5, 6, 7]]));
    await watcher.untilAt(3, [5, 6, 7]);
    const written = graphIn(await release(place, 'export'));
    // Beside the running release, which must still be able to write afterwards.
    expect(graphIn(await runCli(['export', ...place.flags])).edges).toEqual(written.edges);
    await old.patch({ upsert_edges: [{ source: 'n5', target: 'n4', weight: 2 }] });
    await old.stop();

    const expected = graphIn(await release(place, 'export'));
    expect([expected.edges.length, JSON.parse(expected.nodes)[1]]).toMatchObject([1199, { x: 5, y: 6, z: 7 }]);
    expect(graphIn(await runCli(['export', ...place.flags]))).toEqual(expected);
    const server = await serveProcess(place.flags);
    expect(graphIn(await runCli(['export', ...place.flags]))).toEqual(expected);
    expect(saved).toMatchObject({ status: 200, body: FILTER });
    expect((await signedIn(server, key, token)).filter).toEqual(saved.body);
    expect(JSON.stringify(presets)).toContain('the-best');
    expect((await server.call('GET', '/api/presets')).body).toEqual(presets);

    await server.patch({ remove_nodes: ['n0'], upsert_nodes: [{ metadata_id: 'new' }] });
    const { graph } = await place.load();
    expect([graph.nodes.count, graph.edges.count, graph.nodes.id[598]]).toEqual([599, 598, 599 * 3 + 1]);
    // The server stores the new node's position a moment later, which must not fall between two exports.
    await server.kill('SIGTERM');
    if (commit === FIRST_RELEASE) await expect(release(place, 'export')).rejects.toThrow('is in store format 2');
    else expect(graphIn(await release(place, 'export'))).toEqual(graphIn(await runCli(['export', ...place.flags])));
  }, 300_000);
}
