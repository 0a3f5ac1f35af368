import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { SievecastError } from '../../protocol/errors.js';
import { Content } from './content.js';
import { route, type Route } from './route.js';
import type { HttpServices } from './services.js';

const FILES = [
  ['/', 'viewer/index.html', 'text/html', 'getViewer', 'The viewer'],
  ['/main.js', 'viewer/main.js', 'text/javascript', 'getViewerScript', 'Its script'],
  ['/style.css', 'viewer/style.css', 'text/css', 'getViewerStyle', 'Its style sheet'],
  ['/client.js', 'client.js', 'text/javascript', 'getClient', 'sievecast/client as one ES module'],
];

function contentSecurityPolicy({ gate, accounts: { oidc } }: HttpServices): string {
  // The viewer signs in at the issuer, whose token endpoint may be on any other host.
  const provider = oidc ? [new URL(oidc.issuer).origin, 'https:'] : [];
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data: blob:",
    // 'self' covers the page's own WebSocket, under whatever name and scheme a proxy gives it.
    ["connect-src 'self'", ...provider].join(' '),
    "base-uri 'none'",
    "form-action 'none'",
    ["frame-ancestors 'self'", ...gate.allowedOrigins].join(' '),
  ].join('; ');
}

async function load(file: string, type: string): Promise<Content> {
  try {
    const bytes = await readFile(createRequire(import.meta.url).resolve(`#dist/${file}`));
    const etag = `W/"${createHash('sha256').update(bytes).digest('base64url')}"`;
    return new Content(`${type}; charset=utf-8`, [bytes], etag);
  } catch {
    throw new SievecastError('unavailable', `dist/${file} has not been built: run "npm run build"`);
  }
}

export function viewerRoutes(services: HttpServices): Route[] {
  return FILES.map(([path, file, type, name, summary]) => {
    let content: Content | undefined;
    return route({
      method: 'GET',
      path,
      name,
      summary,
      access: 'all',
      reply: type,
      errors: ['unavailable'],
      async handle({ reply }) {
        reply.headers['Content-Security-Policy'] = contentSecurityPolicy(services);
        reply.headers['Referrer-Policy'] = 'no-referrer';
        return (content ??= await load(file, type));
      },
    });
  });
}
