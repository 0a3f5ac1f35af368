import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { makeCertificate } from '../../server/certificate.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { cuttableLine, startNats } from '../../support/nats.js';
import { runCli, serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';
import { untilReadiness, untilSame } from './servers.js';

const graphNamed = (id: string) => ({ nodes: [{ id }] });

async function refusalOf(args: string[], env?: Record<string, string>) {
  const { code, stdout, stderr } = await runCli(['serve', '--port', '0', ...args], { env });
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^error: .*\n$/);
  return stderr;
}

test('a second origin is refused in one line, and neither it nor a relay makes a data folder', async () => {
  const nats = await startNats();
  await serve({ nats: nats.url });
  const dataDir = join(temporaryFolder(), 'data');
  const flags = ['--nats', nats.url, '--data-dir', dataDir];
  expect(await refusalOf(flags)).toMatch(/already has an origin \(pid \d+ on .*--relay/);
  const relay = await serveProcess([...flags, '--relay']);
  expect(await relay.kill('SIGTERM')).toBe(0);
  expect(existsSync(dataDir)).toBe(false);
});

test('of origins that start at once, exactly one goes on', async () => {
  const nats = await startNats();
  const outcomes = await Promise.allSettled(
    ['a', 'b', 'c'].map((id) => serve({ nats: nats.url, graph: graphNamed(id) })),
  );
  const origins = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  expect(origins).toHaveLength(1);
  await untilSame(await serve({ nats: nats.url, relay: true }), origins[0]);
});

test('where two origins meet, the one that was out of reach stops, and relays follow the other', async () => {
  const nats = await startNats();
  const line = await cuttableLine(nats.port);
  const old = await serveProcess(['--nats', line.url]);
  const relay = await serve({ nats: nats.url, relay: true });
  line.cut();
  await nats.kill();
  await nats.startAgain();
  const next = await serve({ nats: nats.url, graph: graphNamed('next') });
  line.mend();
  expect(await old.exited).toBe(1);
  expect(old.output.stderr).toMatch(/^error: another origin .* took over/m);
  await untilSame(relay, next);
  await untilReadiness(relay, 200);
});

test('a new origin waits out one that is connected and silent, whose relays refuse writes meanwhile', async () => {
  const nats = await startNats();
  const old = await serveProcess(['--nats', nats.url]);
  const relay = await serve({ nats: nats.url, relay: true });
  old.child.kill('SIGSTOP');
  expect((await relay.call('DELETE', '/api/nodes/a')).body.error).toBe('unavailable');
  const next = await serve({ nats: nats.url, graph: graphNamed('next') });
  await untilSame(relay, next);
  old.child.kill('SIGCONT');
  expect(await old.exited).toBe(1);
  await untilSame(relay, next);
});

test('a NATS that is out of reach is one line, and so is a URL with a secret, which is not repeated', async () => {
  const nats = await startNats();
  await nats.kill();
  expect(await refusalOf(['--nats', nats.url])).toContain(`cannot reach NATS at 127.0.0.1:${nats.port}`);
  const refusal = await refusalOf(['--relay', '--nats', nats.url.replace('//', '//me:hunter2@')]);
  expect(refusal).toContain('NATS_PASSWORD');
  expect(refusal).not.toContain('hunter2');
});

test('credentials come from the environment, and tls:// checks the certificate', async () => {
  const { certFile, keyFile } = makeCertificate(temporaryFolder(), 'nats');
  const nats = await startNats(`
    authorization { user: me, password: hunter2, timeout: 60 }
    tls { cert_file: "${certFile}", key_file: "${keyFile}", timeout: 60 }`);
  const flags = ['--nats', nats.url.replace('nats:', 'tls:')];
  const env = { NATS_USER: 'me', NATS_PASSWORD: 'hunter2', NODE_EXTRA_CA_CERTS: certFile };
  expect(await refusalOf(flags, { ...env, NATS_PASSWORD: 'wrong' })).toContain('refused the credentials');
  expect(await refusalOf(flags, { ...env, NODE_EXTRA_CA_CERTS: '' })).toContain('certificate');
  const origin = await serveProcess(flags, { env });
  await untilSame(await serveProcess([...flags, '--relay'], { env }), origin);
});

test('a NATS that wants a client certificate says so, and takes the one from the flags', async () => {
  const [own, client, stranger] = ['nats', 'client', 'stranger'].map((name) =>
    makeCertificate(temporaryFolder(), name),
  );
  const nats = await startNats(`
    tls { cert_file: "${own.certFile}", key_file: "${own.keyFile}", ca_file: "${client.certFile}", verify: true, timeout: 60 }`);
  const trusting = ['--nats', nats.url, '--nats-ca', own.certFile];
  const flagsOf = (certFile: string, keyFile: string) => [...trusting, '--nats-cert', certFile, '--nats-key', keyFile];
  const cases: [string[], RegExp][] = [
    [['--nats', nats.url], /is not trusted .*--nats-ca/],
    [trusting, /wants a client certificate: give --nats-cert and --nats-key/],
    [flagsOf(stranger.certFile, stranger.keyFile), /did not accept the client certificate/],
    [flagsOf(client.certFile, stranger.keyFile), /must be a certificate and its key/],
    [flagsOf(client.certFile, 'missing.key'), /--nats-key must be the path of a file/],
  ];
  await Promise.all(cases.map(async ([flags, cause]) => expect(await refusalOf(flags)).toMatch(cause)));
  const origin = await serveProcess(flagsOf(client.certFile, client.keyFile));
  const natsCredentials = { ...client, caFile: own.certFile };
  await untilSame(await serve({ nats: nats.url, relay: true, natsCredentials }), origin);
});

test.each([
  ['publish', 'feed'],
  ['subscribe', 'calls.*'],
])('an origin that NATS does not let %s to %s is not ready, until it may', async (operation, topic) => {
  const userWith = (permissions: string) =>
    `authorization { users: [{ user: me, password: hunter2, ${permissions} }] }`;
  const nats = await startNats(userWith(`permissions: { ${operation}: { deny: "sievecast.*.*.${topic}" } }`));
  const options = { nats: nats.url, natsCredentials: { user: 'me', password: 'hunter2' } };
  const origin = await serve({ ...options, graph: graphNamed('a') });
  const { message } = await untilReadiness(origin, 503);
  expect(message).toMatch(new RegExp(`NATS does not let this server ${operation} to sievecast.default.v1.${topic}`));
  nats.reconfigure(userWith(''));
  await untilReadiness(origin, 200);
  await untilSame(await serve({ ...options, relay: true }), origin);
  expect(origin.logged.filter(({ level }) => level === 'error')).toHaveLength(1);
});
