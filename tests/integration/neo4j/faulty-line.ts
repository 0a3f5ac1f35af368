import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { afterThisTest } from '../../support/cleanup.js';

const BOLT_COMMIT = Buffer.of(0, 2, 0xb0, 0x12, 0, 0);

/** A line to Neo4j that can go silent, or break in the middle of the next change's commit. */
export async function faultyLine(uri: string) {
  const sockets = new Set<Socket>();
  const line = {
    state: 'up' as 'up' | 'down' | 'silent',
    breakAtCommit: undefined as { lands: boolean; then: 'up' | 'down' } | undefined,
    /** Has both ends speak Bolt 4.4, and Neo4j call itself 4.4. */
    posesAs4: false,
    /** Falls silent once the client has sent this text. */
    silentAfter: undefined as string | undefined,
  };
  const cutAll = () => sockets.forEach((socket) => socket.destroy());
  const server = createServer({ noDelay: true }, (near) => {
    if (line.state === 'down') return void near.destroy();
    const far = connect({ host: '127.0.0.1', port: Number(new URL(uri).port), noDelay: true });
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => [near, far].forEach((end) => end.destroy()));
    }
    let isChange = false;
    let onAnswer: (() => void) | undefined;
    near.once('data', (handshake) => line.posesAs4 && handshake.fill(0, 4, 20).set([4, 4], 6));
    far.on('data', (data) => {
      const agent = line.posesAs4 ? data.indexOf('Neo4j/5.') : -1;
      if (agent >= 0) data.write('Neo4j/4.4.', agent);
    });
    far.on('data', (data) => (onAnswer ? onAnswer() : line.state === 'up' && near.write(data)));
    near.on('data', (data) => {
      const fault = line.breakAtCommit;
      isChange ||= fault !== undefined && data.includes('last_change');
      if (fault && isChange && data.includes(BOLT_COMMIT)) {
        line.breakAtCommit = undefined;
        onAnswer = () => ((line.state = fault.then), cutAll());
        if (!fault.lands) return onAnswer();
      }
      if (line.state === 'up') far.write(data);
      if (line.silentAfter && data.includes(line.silentAfter)) line.state = 'silent';
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => (server.close(), cutAll()));
  return Object.assign(line, { uri: `bolt://127.0.0.1:${(server.address() as AddressInfo).port}` });
}
