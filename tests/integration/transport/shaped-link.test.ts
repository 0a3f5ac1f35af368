import { execFile } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

const CHECKOUT = join(__dirname, '../../..');

test.each(['auto', 'node'])('at 8 Mbit/s, both dialects get whole streams with --transport %s', async (transport) => {
  const script = [join(__dirname, 'shaped-link.js'), CHECKOUT, '--transport', transport];
  const env = { PATH: [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter) };
  const { stdout } = await promisify(execFile)('unshare', ['-rn', process.execPath, ...script], {
    env,
    timeout: 110_000,
  });
  const { faults, framesSkipped } = JSON.parse(stdout);
  expect(faults).toEqual([]);
  // The link was too slow for the stream, or nothing was tried.
  expect(framesSkipped).toBeGreaterThan(0);
});
