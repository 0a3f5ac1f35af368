/** Never run: tests/integration/client-package.test.ts has the compiler check it. */
import { finalizeEvent, generateSecretKey } from 'nostr-tools/pure';
import NodeWebSocket from 'ws';
import { connect } from '../../client/index.js';

await connect('wss', { WebSocket, credentials: { token: 'token', pubkey: 'key' } });
const client = await connect('ws://localhost:8080/wss', { WebSocket: NodeWebSocket });
await client.signIn((template) => finalizeEvent(template, generateSecretKey()));
client.on('edgesEnter', (edges) => edges.map((edge) => client.nodes.get(edge.source)?.label));
// @ts-expect-error A threshold is a number.
await client.setFilter({ quality_threshold: 'high' });
