import { existsSync } from 'node:fs';
import { chromium, type Browser, type BrowserContextOptions } from 'playwright-core';
import { afterThisTest } from './cleanup.js';

const CHROMIUM = process.env.CHROMIUM ?? '/usr/bin/chromium';

let launching: Promise<Browser> | undefined;
const faults: string[] = [];

afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(async () => (await launching?.catch(() => undefined))?.close());

async function launch() {
  if (!existsSync(CHROMIUM)) throw new Error(`no Chromium at ${CHROMIUM}: install it, or set CHROMIUM to its path`);
  // Software WebGL, so that no GPU is needed.
  return chromium.launch({
    executablePath: CHROMIUM,
    args: ['--use-angle=swiftshader', '--enable-unsafe-swiftshader'],
  });
}

/**
 * A browser profile of its own, until the test ends. The test fails if a page throws, breaks its
 * Content-Security-Policy or asks anything of another host.
 */
export async function openProfile(options: BrowserContextOptions = {}) {
  const profile = await (
    await (launching ??= launch())
  ).newContext({ viewport: { width: 1000, height: 700 }, reducedMotion: 'reduce', ...options });
  profile.setDefaultTimeout(60_000);
  profile.on('weberror', (fault) => faults.push(fault.error().stack!));
  profile.on(
    'console',
    (line) =>
      /Content.Security.Policy|THREE\.(?!WebGLRenderer: Context)|GL_INVALID/.test(line.text()) &&
      faults.push(line.text()),
  );
  await profile.route(
    ({ hostname }) => hostname !== '127.0.0.1',
    (route) => (faults.push(`a request for ${route.request().url()}`), route.abort()),
  );
  afterThisTest(() => profile.close());
  return profile;
}
