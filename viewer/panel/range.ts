/** A histogram of a number or a time, with a thumb and a box for each end of a range. */
import type { AttributeValue, SchemaAttribute } from '../api.js';
import { amountOf, titleOf } from '../attributes.js';
import { operandsIn, withClause } from '../condition/clauses.js';
import { el, div } from '../dom.js';
import type { Page } from '../page.js';
import { conditionText, histogram, section, type ConditionField, type Control } from './section.js';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;

/** How an attribute's amounts are stepped through, typed, and written in a condition. */
interface Axis {
  min: number;
  max: number;
  step: number;
  type: 'number' | 'date' | 'datetime-local';
  textOf(amount: number): string;
  operandOf(amount: number, end: 'from' | 'to'): AttributeValue;
}

function axisOf(attribute: SchemaAttribute): Axis {
  const [low, high] = [amountOf(attribute.min), amountOf(attribute.max)];
  const stepped = (step: number): Pick<Axis, 'min' | 'max' | 'step'> => ({
    min: Number((Math.floor(low / step) * step).toPrecision(15)),
    max: Number((Math.ceil(high / step) * step).toPrecision(15)),
    step,
  });
  if (attribute.kind === 'number') {
    const fine = Number(`1e${Math.floor(Math.log10((high - low) / 100))}`);
    const step = Number.isInteger(low) && Number.isInteger(high) && high - low > 1 ? Math.max(fine, 1) : fine;
    return {
      ...stepped(step),
      type: 'number',
      textOf: (amount) => String(Number(amount.toPrecision(12))),
      operandOf: (amount) => amount,
    };
  }
  const byDay = high - low > 10 * DAY_MS;
  const step = byDay ? DAY_MS : MINUTE_MS;
  const textOf = (amount: number): string => new Date(amount).toISOString().slice(0, byDay ? 10 : 16);
  // The upper end takes in all of its day or minute.
  const operandOf: Axis['operandOf'] = (amount, end) =>
    end === 'from' && byDay ? textOf(amount) : new Date(end === 'to' ? amount + step - 1 : amount).toISOString();
  return { ...stepped(step), type: byDay ? 'date' : 'datetime-local', textOf, operandOf };
}

export function rangeControl(
  page: Page,
  field: ConditionField,
  name: string,
  attribute: () => SchemaAttribute | undefined,
): Control {
  const title = titleOf(name);
  let axis: Axis;
  const read = (end: 'from' | 'to'): number => amountOf(operandsIn(conditionText(page, field), name, end)?.[0]);
  const write = (end: 'from' | 'to', amount: number, source?: object): void => {
    const operands = Number.isNaN(amount) ? undefined : [axis.operandOf(amount, end)];
    void page.draft.change(
      { [field]: withClause(conditionText(page, field), name, end, operands) || null },
      { source },
    );
  };

  const ends = (['from', 'to'] as const).map((end) => {
    const ariaLabel = `${title} ${end === 'from' ? 'at least' : 'at most'}`;
    const slider = el('input', { type: 'range', ariaLabel });
    const box = el('input', { ariaLabel, step: 'any', onchange: () => write(end, box.valueAsNumber) });
    slider.oninput = () => {
      const [from, to] = ends.map((one) => one.slider.valueAsNumber);
      const amount = end === 'from' ? Math.min(from, to) : Math.max(from, to);
      // A thumb at its end of the track removes the test, so nodes that lack the attribute are shown again.
      write(end, amount === (end === 'from' ? axis.min : axis.max) ? NaN : amount, slider);
    };
    return { end, slider, box, shown: '' };
  });
  const bars = histogram();
  const element = section(
    title,
    bars.element,
    div('thumbs', ...ends.map(({ slider }) => slider)),
    div('row ends', ...ends.map(({ box }) => box)),
  );

  const update = (): void => {
    const current = attribute()!;
    axis = axisOf(current);
    const [low, high] = [amountOf(current.min), amountOf(current.max)];
    const shares = ends.map((one) => {
      const { end, slider, box } = one;
      const amount = read(end);
      const isSet = !Number.isNaN(amount);
      const rest = end === 'from' ? axis.min : axis.max;
      Object.assign(slider, { min: axis.min, max: axis.max, step: axis.step });
      slider.value = String(isSet ? amount - (end === 'to' && axis.type !== 'number' ? amount % axis.step : 0) : rest);
      slider.ariaValueText = axis.textOf(isSet ? amount : rest);
      if (box.type !== axis.type) box.type = axis.type;
      box.placeholder = axis.textOf(rest);
      // Set only on a change, so that an arriving view does not overwrite what the user is typing.
      const text = isSet ? axis.textOf(amount) : axis.type === 'number' ? '' : box.placeholder;
      if (text !== one.shown) box.value = one.shown = text;
      box.classList.toggle('unset', !isSet);
      return isSet ? (amount - low) / (high - low) : Number(end === 'to');
    });
    // Thumbs that meet at the right end can part only if the lower one is on top.
    ends[0].slider.style.zIndex = shares[0] > 0.5 ? '1' : '';
    bars.show(current.histogram ?? [], shares[0], shares[1]);
    element.classList.toggle(
      'in-use',
      ends.some(({ end }) => !Number.isNaN(read(end))),
    );
  };
  return { element, update };
}
