import type { BrowserContext } from 'playwright-core';
import { openProfile } from '../../support/browser.js';
import { eventually } from '../../support/cleanup.js';

/** A chain of ten, bent into a flat ring far from the origin. Node i has quality i/10 and authority 1 - i/10. */
export const CHAIN = {
  nodes: Array.from({ length: 10 }, (_, i) => ({
    id: i,
    label: `Node ${i}`,
    node_type: i % 2 ? 'odd' : 'even',
    namespace: ['a', 'a.b', 'c'][i % 3],
    domain: i < 3 ? 'low' : 'high',
    quality_score: i / 10,
    authority_score: (10 - i) / 10,
    modified_at: new Date(Date.now() - (i + 0.5) * 86_400_000).toISOString(),
    x: 50_000 + 10 * Math.cos(i * 0.6),
    y: -20_000 + 10 * Math.sin(i * 0.6),
    z: 7,
  })),
  edges: Array.from({ length: 9 }, (_, i) => ({ source: i, target: i + 1, edge_type: i < 4 ? 'first' : 'second' })),
};

export async function openViewer(url: string, profile?: BrowserContext) {
  const page = await (profile ?? (await openProfile())).newPage();
  const sentFilters = [];
  page.on('websocket', (socket) =>
    socket.on('framesent', ({ payload }) => sentFilters.push(...[JSON.parse(String(payload)).filter ?? []].flat())),
  );
  await page.goto(url);

  const named = (role, name) => page.getByRole(role, { name, exact: true });
  const drawn = () => page.locator('#canvas[aria-busy=false]').waitFor();
  const label = (text) => page.locator('#labels').getByText(text, { exact: true }).first();
  return {
    page,
    sentFilters,
    named,
    drawn,
    label,
    press: (name) => named('button', name).click(),
    notice: (text) => page.locator('.notice', { hasText: text }),
    /** Waits until the status line has these visible counts. */
    shows: (nodes, edges) =>
      eventually(async () => {
        const counts = new RegExp(`^${nodes} of [\\d,]+ nodes, ${edges} of [\\d,]+ edges$`);
        expect(await page.getByRole('status').textContent()).toMatch(counts);
      }),
    labels: async () => (await drawn(), (await page.locator('#labels span').allTextContents()).sort()),
    /** The canvas alone, without what lies over it. */
    async pixels() {
      await drawn();
      const cover = (hidden) =>
        page.$$eval(
          '#picture > :not(canvas)',
          (all, hidden) => all.forEach(({ style }) => (style.opacity = hidden ? '0' : '')),
          hidden,
        );
      await cover(true);
      const image = await page.locator('#canvas').screenshot();
      await cover(false);
      return image.toString('base64');
    },
    /** A node stands just above the middle of its label. */
    async spotOf(text) {
      await drawn();
      const { x, y, width } = (await label(text).boundingBox())!;
      return { x: x + width / 2, y: y - 8 };
    },
    async signIn(way: string | RegExp = /this browser/) {
      await page.locator('#account-button').click();
      await page.getByRole('dialog').getByRole('button', { name: way }).click();
    },
  };
}
