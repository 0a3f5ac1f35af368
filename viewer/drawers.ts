import { byId } from './dom.js';

type Drawer = 'panel' | 'table';

/** The buttons that open the table and, on a narrow screen, the panel. There they share one place under the picture. */
export function mountDrawers(onTable: (open: boolean) => void): void {
  const set = (drawer: Drawer, open: boolean): void => {
    if (document.body.classList.contains(`${drawer}-open`) === open) return;
    document.body.classList.toggle(`${drawer}-open`, open);
    byId(`${drawer}-toggle`).ariaExpanded = String(open);
    if (drawer === 'table') onTable(open);
  };
  for (const [drawer, other] of [
    ['panel', 'table'],
    ['table', 'panel'],
  ] as const) {
    byId(`${drawer}-toggle`).onclick = () => {
      set(other, false);
      set(drawer, !document.body.classList.contains(`${drawer}-open`));
    };
  }
}
