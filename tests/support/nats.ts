import { connect } from '@nats-io/transport-node';
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createConnection, createServer, type AddressInfo, type Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { afterThisTest, temporaryFolder } from './cleanup.js';
import { fixedPort } from './fixed-port.js';

async function launch(config: string, port: number) {
  // Debian puts it in /usr/sbin, which only root has on its path.
  const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin'].join(delimiter) };
  const child = spawn('nats-server', ['-c', config, '-a', '127.0.0.1', '-p', String(port)], { env });
  const exited = new Promise((resolve) => child.on('close', resolve));
  const kill = () => (child.kill('SIGKILL'), exited);
  let log = '';
  await new Promise<void>((resolve, reject) => {
    child.on('error', () => reject(new Error('these tests need nats-server on the path')));
    child.stderr.on('data', (text) => {
      log += text;
      if (log.includes('Server is ready')) resolve();
    });
    void exited.then(() => reject(new Error(`nats-server ended: ${log}`)));
  });
  return { kill, reload: () => child.kill('SIGHUP') };
}

/** A real NATS on a free port of the loopback address, until the test ends. */
export async function startNats(settings = '') {
  const config = join(temporaryFolder(), 'nats.conf');
  writeFileSync(config, `server_name: test\n${settings}\n`);
  const port = await fixedPort();
  let running = await launch(config, port);
  afterThisTest(() => running.kill());
  const url = `nats://127.0.0.1:${port}`;
  return {
    url,
    port,
    kill: () => running.kill(),
    /** Takes effect soon, on open connections too. */
    reconfigure(next: string) {
      writeFileSync(config, `server_name: test\n${next}\n`);
      running.reload();
    },
    startAgain: async () => void (running = await launch(config, port)),

    /** Records the size of every message on those subjects. */
    async overhear(subjects: string) {
      const connection = await connect({ servers: url });
      afterThisTest(() => connection.close());
      const heard: { text: string; bytes: number }[] = [];
      connection.subscribe(subjects, {
        callback: (_, { data }) => void heard.push({ text: Buffer.from(data).toString('latin1'), bytes: data.length }),
      });
      await connection.flush();
      return heard;
    },
  };
}

/** A way to that NATS which a test can cut, so that one server loses it and the others do not. */
export async function cuttableLine(natsPort: number) {
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return void near.destroy();
    const far = createConnection(natsPort, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('error', () => {}).on('close', () => (sockets.delete(from), to.destroy()));
      from.pipe(to);
    }
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  function cut() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  afterThisTest(() => (cut(), new Promise((resolve) => server.close(resolve))));
  return { url: `nats://127.0.0.1:${(server.address() as AddressInfo).port}`, cut, mend: () => void (isCut = false) };
}
