import { loadUws } from '../../server/transport/uws.js';

test('a native build loads', () => {
  expect(String(loadUws().uws.App)).toContain('[native code]');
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
