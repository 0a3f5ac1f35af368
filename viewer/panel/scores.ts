import { amountOf } from '../attributes.js';
import { el, formatCount, setText, div, span, hint } from '../dom.js';
import type { Page } from '../page.js';
import { histogram, sectionOf, segments, type Control } from './section.js';

/** A threshold of 0 turns the test off, so no separate switch is needed. */
function scoreControl({ client, draft, schema }: Page, score: 'quality' | 'authority', title: string): Control {
  const switchField = `filter_by_${score}` as const;
  const thresholdField = `${score}_threshold` as const;
  const slider = el('input', { type: 'range', min: '0', max: '1', step: '0.01', ariaLabel: `${title} threshold` });
  slider.oninput = () => {
    const threshold = slider.valueAsNumber;
    void draft.change(threshold > 0 ? { [switchField]: true, [thresholdField]: threshold } : { [switchField]: false }, {
      source: slider,
    });
  };
  const reading = span('reading');
  const bars = histogram();
  const note = hint();
  const element = div('score', div('row', title, reading), div('span', bars.element), slider, note);

  const update = (): void => {
    const attribute = schema.node(`${score}_score`);
    const on = draft.value[switchField];
    const threshold = on ? draft.value[thresholdField] : 0;
    element.hidden = !attribute && !on;
    element.classList.toggle('in-use', on);
    slider.value = String(threshold);
    setText(reading, on ? `≥ ${threshold.toFixed(2)}` : 'any');
    // The slider runs from 0 to 1, and the bars only from the lowest score to the highest.
    const [low, high] = [amountOf(attribute?.min), amountOf(attribute?.max)];
    bars.element.style.marginInline = `${low * 100}% ${100 - high * 100}%`;
    bars.show(attribute?.histogram ?? [], (threshold - low) / (high - low) || 0, 1);
    const missing = client.counts.total_nodes - (attribute?.count ?? 0);
    note.hidden = missing <= 0;
    setText(note, `${formatCount(missing)} without a score count as 0.5.`);
  };
  return { element, update };
}

function modeControl({ draft, schema }: Page): Control {
  const choices = segments(
    'How the two scores combine',
    { or: 'or', and: 'and' },
    () => draft.value.filter_mode,
    (filter_mode) => draft.change({ filter_mode }),
  );
  const element = div('joint', choices.element);
  const update = (): void => {
    const bothOn = draft.value.filter_by_quality && draft.value.filter_by_authority;
    element.hidden = !bothOn && !(schema.node('quality_score') && schema.node('authority_score'));
    // It is made invisible but keeps its space, so that the slider under the pointer does not move.
    element.classList.toggle('unseen', !bothOn);
    choices.update();
  };
  return { element, update };
}

export function scoresSection(page: Page): Control {
  return sectionOf('Scores', [
    scoreControl(page, 'quality', 'Quality'),
    modeControl(page),
    scoreControl(page, 'authority', 'Authority'),
  ]);
}
