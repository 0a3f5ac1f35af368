// The image's health check: exits with 0 if the container's server answers /healthz.
import { readdirSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';

const ENTRY_POINT = '/usr/local/bin/sievecast';
const OTHER_COMMANDS = ['import', 'export', 'inspect', 'access'];

function argumentsOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
  } catch {
    return [];
  }
}

// A health check shares the server's environment, but not its flags, which win over that.
const serving = readdirSync('/proc')
  .map(argumentsOf)
  .find(([, script, command]) => script === ENTRY_POINT && !OTHER_COMMANDS.includes(command));
const options = { host: { type: 'string' }, port: { type: 'string' }, 'tls-cert': { type: 'string' } };
const { values: flags } = parseArgs({ args: serving ?? [], options, strict: false });

const host = (flags.host || process.env.SIEVECAST_HOST || '127.0.0.1').replace(/^\[(.*)\]$/, '$1');
const { get } = await import(flags['tls-cert'] || process.env.SIEVECAST_TLS_CERT ? 'node:https' : 'node:http');
const target = {
  host: { '0.0.0.0': '127.0.0.1', '::': '::1' }[host] ?? host,
  port: Number(flags.port || process.env.SIEVECAST_PORT || 8080),
  path: '/healthz',
  // The certificate names the public host, and nothing secret is sent.
  rejectUnauthorized: false,
};

function fail(reason) {
  console.error(`/healthz on port ${target.port}: ${reason}`);
  process.exit(1);
}

get(target, ({ statusCode }) => (statusCode === 200 ? process.exit(0) : fail(`status ${statusCode}`))).on(
  'error',
  (error) => fail(error.message),
);
