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
  const says = (text) => eventually(async () => expect(await page.getByRole('status').textContent()).toMatch(text));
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
    shows: (nodes, edges) => says(new RegExp(`^${nodes} of [\\d,]+ nodes, ${edges} of [\\d,]+ edges$`)),
    says,
    async keys(...names: string[]) {
      for (const name of names) await page.keyboard.press(name);
    },
    /** Presses Tab until the focus is on the control. */
    async tabTo(role, name) {
      const target = await named(role, name).elementHandle();
      for (let presses = 0; !(await target!.evaluate((control) => control === document.activeElement)); presses++) {
        if (presses > 200) throw new Error(`Tab does not reach the ${role} "${name}"`);
        await page.keyboard.press('Tab');
      }
    },
    /** Opens a node's card by the keyboard. */
    async find(text, label = text) {
      await page.keyboard.press('/');
      await page.keyboard.type(text);
      await page.getByRole('option', { name: label, selected: true }).waitFor();
      await page.keyboard.press('Enter');
    },
    async ask(condition, box = 'Condition on nodes') {
      await named('textbox', box).fill(condition);
      await page.keyboard.press('Enter');
    },
    /** The open table's cells, row by row. */
    rows: () => page.$$eval('tbody tr', (rows) => rows.map((row) => [...row.children].map((cell) => cell.textContent))),
    /** Points at each side of a label until its node answers, and measures the ring that the node then gets. */
    async middleOf(text) {
      await drawn();
      const { x, y, width, height } = (await label(text).boundingBox())!;
      const sides = [
        [width / 2, -4],
        [width / 2, height + 4],
        [-4, height / 2],
        [width + 4, height / 2],
      ];
      for (const [right, down] of sides) {
        await page.mouse.move(x + right, y + down);
        if (!(await page.locator('#labels .prominent').allTextContents()).includes(text)) continue;
        const ring = (await page.locator('#labels i:visible').last().boundingBox())!;
        await page.mouse.move(0, 0);
        return { x: ring.x + ring.width / 2, y: ring.y + ring.width / 2, radius: ring.width / 2 - 3 };
      }
      throw new Error(`no node lies beside the label "${text}"`);
    },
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
    /** Red, green and blue at these spots of the page, or of a PNG. */
    async coloursAt(spots, image?: Buffer) {
      await drawn();
      const png = [...(image ?? (await page.screenshot()))];
      return page.evaluate(
        `(async () => {
          const image = await createImageBitmap(new Blob([Uint8Array.from(${JSON.stringify(png)})]));
          const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
          context.drawImage(image, 0, 0);
          return ${JSON.stringify(spots)}.map(({ x, y }) => [...context.getImageData(x, y, 1, 1).data.slice(0, 3)]);
        })()`,
      ) as Promise<number[][]>;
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
