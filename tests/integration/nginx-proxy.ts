import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { request, type RequestOptions } from 'node:https';
import { delimiter, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { makeCertificate } from '../server/certificate.js';
import { afterThisTest, eventually, temporaryFolder } from '../support/cleanup.js';
import { API_KEY } from '../support/doors.js';
import { fixedPort } from '../support/fixed-port.js';
import { serveProcess } from '../support/process.js';

function recipeWith(name: string, changes: Record<string, string>) {
  return Object.entries(changes).reduce(
    (recipe, [before, after]) => {
      expect(recipe).toContain(before);
      return recipe.replaceAll(before, after);
    },
    readFileSync(join(__dirname, '../../deploy', name), 'utf8'),
  );
}

/** Resolves once nginx listens, which is when it writes its pid. */
async function startNginx(folder: string, recipe: string) {
  const spools = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const main = `daemon off; pid nginx.pid; events {} http { access_log off; ${spools.join(' ')} include site.conf; }`;
  writeFileSync(join(folder, 'site.conf'), recipe);
  writeFileSync(join(folder, 'main.conf'), main);
  // Under root, the workers run as another user.
  chmodSync(folder, 0o755);
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const nginx = spawn('nginx', ['-p', folder, '-c', 'main.conf', '-e', 'stderr'], { env });
  await once(nginx, 'spawn');
  const log = text(nginx.stderr);
  afterThisTest(() => (nginx.kill(), log));
  await eventually(() => nginx.exitCode ?? readFileSync(join(folder, 'nginx.pid')));
  if (nginx.exitCode !== null) throw new Error(`nginx did not start: ${await log}`);
}

/** A server behind deploy/nginx.conf, in which only the addresses, the certificate and the prefix are changed. */
export function serveBehindNginx(prefix: string, flags: string[] = []) {
  return serveBehind('nginx.conf', { '/graph': prefix }, prefix, flags);
}

/** The same behind deploy/nginx-visionflow.conf, with the frontend's files in `root`. */
export function serveBesideFrontend(root: string, flags: string[] = []) {
  return serveBehind('nginx-visionflow.conf', { '/var/www/visionflow': root }, '', ['--visionflow', ...flags]);
}

async function serveBehind(name: string, changes: Record<string, string>, prefix: string, flags: string[]) {
  const folder = temporaryFolder();
  const { certFile, keyFile } = makeCertificate(folder, 'site');
  const address = `127.0.0.1:${await fixedPort()}`;
  const url = `https://${address}${prefix}`;
  const server = await serveProcess(['--public-url', url, '--trust-proxy', ...flags]);
  const recipe = recipeWith(name, {
    ...changes,
    '127.0.0.1:8080': `127.0.0.1:${server.port}`,
    'listen 443': `listen ${address}`,
    '/etc/ssl/sievecast/certificate.pem': certFile,
    '/etc/ssl/sievecast/key.pem': keyFile,
  });
  await startNginx(folder, recipe);

  const ca = readFileSync(certFile);
  async function call(method: string, path: string, body?: object, options: RequestOptions = {}) {
    const headers = { 'content-type': 'application/json', authorization: `Bearer ${API_KEY}`, ...options.headers };
    const sent = request(url + path, { ...options, method, headers, ca, agent: false });
    const [reply]: IncomingMessage[] = await once(sent.end(JSON.stringify(body)), 'response');
    const content = await text(reply);
    const isJson = reply.headers['content-type']?.includes('json');
    return { status: reply.statusCode, headers: reply.headers, body: isJson ? JSON.parse(content) : content };
  }
  return { url, ca, call, server };
}
