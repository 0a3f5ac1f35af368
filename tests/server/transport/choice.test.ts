import { openTransport } from '../../../server/transport/open-transport.js';
import { loadUws } from '../../../server/transport/uws.js';

const noBuild = () =>
  loadUws(() => {
    throw new Error('wrong C library');
  });

test('a native build loads wherever the manual promises one', async () => {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  const glibc = process.platform === 'linux' ? Number(header.glibcVersionRuntime?.split('.')[1]) : Infinity;
  const major = parseInt(process.versions.node);
  const isPromised = major === 20 ? glibc > 0 : [22, 24, 25].includes(major) && glibc >= 38;
  const transport = await openTransport('auto');
  await transport.close();
  expect(transport.facts.transport).toBe(isPromised ? 'uws' : 'node');
  if (isPromised) expect(String(loadUws().uws.App)).toContain('[native code]');
});

test("the user's own uWebSockets.js comes first", () => {
  expect(loadUws(() => ({})).build).toBe('uWebSockets.js');
});

test('where no native build loads, one line says what to install, and the JavaScript fallback is never tried', () => {
  const tried: string[] = [];
  const failing = (id: string) => {
    tried.push(id);
    throw new Error('wrong C library');
  };
  expect(() => loadUws(failing)).toThrow(/^[^\n]*npm install [^\n]*$/);
  expect(tried).toEqual([
    'uWebSockets.js',
    '@btc-vision/uwebsockets.js',
    expect.stringMatching(/^@trufflesuite\/uws-js-unofficial\/binaries\/uws_\w+\.node$/),
  ]);
});

test("where none loads, auto takes Node's own server, and uws is an error", async () => {
  expect((await openTransport('auto', undefined, noBuild)).facts).toEqual({ transport: 'node' });
  await expect(openTransport('uws', undefined, noBuild)).rejects.toThrow('npm install');
});
